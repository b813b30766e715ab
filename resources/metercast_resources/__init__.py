"""The outside world: warehouse, tracker, weather source and compute pool."""
