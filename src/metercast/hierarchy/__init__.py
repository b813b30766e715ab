"""Meters that behave alike, grouped under one total."""
