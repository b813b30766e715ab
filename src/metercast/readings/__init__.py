"""Meter and weather files, read as people download them."""
