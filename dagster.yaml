# Run history lives in the warehouse, so `bidscreen run`, `bidscreen ui` and `dagster dev` share it.
storage:
  custom:
    module: bidscreen.run_history
    class: WarehouseHistory

# Steps write to Dagster's event log, and nothing worth keeping to standard output.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Postings, closes and the inbox start at once. Other runs queue.
run_coordinator:
  module: bidscreen.run_queue
  class: MarketDayFirst

concurrency:
  runs:
    max_concurrent_runs: 4

# Stops a run that never starts or never ends. The sensor `dead_runs` fails those whose process has died.
run_monitoring:
  enabled: true
  max_runtime_seconds: 21600

retention:
  sensor:
    purge_after_days:
      skipped: 2

telemetry:
  enabled: false

# At the default level, every event of every run would also be printed in the terminal.
python_logs:
  python_log_level: INFO
