"""Forecasts made to add up."""
