"""dagster-celery's run launcher, taught to notice a dead worker."""

import dagster as dg
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

# A live worker that is wrongly given up costs only repeated work, since a day commits once.
_PATIENCE_SECONDS = 10


class WatchfulLauncher(CeleryRunLauncher):
    def check_run_worker_health(self, run: dg.DagsterRun) -> CheckRunHealthResult:
        """Celery shows the task of a killed worker as started for ever, so the worker itself is asked."""
        health = super().check_run_worker_health(run)
        task = self.celery.AsyncResult(run.tags[DAGSTER_CELERY_TASK_ID_TAG])
        worker = task.info.get("hostname") if isinstance(task.info, dict) else None
        if health.status is not WorkerStatus.RUNNING or not worker:
            return health
        replies = self.celery.control.inspect([worker], timeout=_PATIENCE_SECONDS).query_task(task.id) or {}
        if task.id in replies.get(worker, {}) or task.state != "STARTED":
            return health
        return CheckRunHealthResult(WorkerStatus.FAILED, f"The worker {worker} no longer has this run.")
