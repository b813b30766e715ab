"""What `ridge`, `boosting` and `kernel` share: drivers, a running regression, like days."""
