# Dagster's settings for a metercast project.
telemetry:
  enabled: false
nux:
  enabled: false

# Runs of one project take turns anyway, so a queue is the clearer place to wait.
concurrency:
  runs:
    max_concurrent_runs: 1

# Capturing a run's output starts four processes and hides the terminal from progress bars.
# A run's events, warnings and errors are kept regardless.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# The sensors tick every minute, mostly to say that there is nothing to do.
retention:
  sensor:
    purge_after_days:
      skipped: 2
