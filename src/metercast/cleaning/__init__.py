"""From hourly readings to a complete matrix, with a reason for each changed value."""
