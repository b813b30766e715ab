"""Base forecasts: one file a model, all listed in `registry`."""
