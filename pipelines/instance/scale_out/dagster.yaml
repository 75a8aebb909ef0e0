# Used in place of ../dagster.yaml wherever BIDSCREEN_REDIS_URL is set.
storage:
  postgres:
    postgres_url:
      env: BIDSCREEN_POSTGRES_URL

run_launcher:
  module: bidscreen.run_launcher
  class: WatchfulLauncher
  config:
    broker:
      env: BIDSCREEN_REDIS_URL
    backend:
      env: BIDSCREEN_REDIS_URL

compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Postings, closes and the inbox start at once. Other runs queue.
run_coordinator:
  module: bidscreen.run_queue
  class: MarketDayFirst

# Keep this at or a little above the number of workers.
concurrency:
  runs:
    max_concurrent_runs: 4

run_monitoring:
  enabled: true
  poll_interval_seconds: 10
  # A run may wait this long for a free worker.
  start_timeout_seconds: 3600
  max_runtime_seconds: 21600

# A run whose worker died is run again. One that failed a quality check is not.
run_retries:
  enabled: true
  max_retries: 3
  retry_on_asset_or_op_failure: false

retention:
  sensor:
    purge_after_days:
      skipped: 2

telemetry:
  enabled: false

# At the default level, every event of every run would also be printed in the terminal.
python_logs:
  python_log_level: INFO
