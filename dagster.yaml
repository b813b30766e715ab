# Dagster's settings for a metercast project.
telemetry:
  enabled: false

# Runs of one project take turns anyway, so a queue is the clearer place to wait.
concurrency:
  runs:
    max_concurrent_runs: 1
