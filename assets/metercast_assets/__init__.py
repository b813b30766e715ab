"""Dagster assets and checks: load, call the domain, store."""
