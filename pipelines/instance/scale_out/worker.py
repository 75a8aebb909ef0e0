"""The Celery app that `bidscreen worker` starts. It takes its queue from the launcher's configuration."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tasks import create_execute_job_task

with dg.DagsterInstance.get() as instance:
    launcher = instance.run_launcher
    if not isinstance(launcher, CeleryRunLauncher):
        raise SystemExit(f"{instance.root_directory}/dagster.yaml names no Celery run launcher.")
    app = launcher.celery

# A process for each run, which gives back its memory and reads the settings afresh.
app.conf.update(worker_max_tasks_per_child=1, worker_prefetch_multiplier=1, task_acks_late=True)
# An unacknowledged run must not be handed out again while it may still be going.
app.conf.broker_transport_options = {"visibility_timeout": 8 * 3600}
create_execute_job_task(app)
