"""Tomorrow's hourly load for every meter, every group of similar meters and the total."""

__version__ = "0.1.0"
