"""Celery's run launcher, which here notices a dead worker and keeps the market day off the workers."""

from functools import cached_property

import dagster as dg
from dagster._core.launcher import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

from pipelines.instance.queue import is_market_day

# A live worker that is wrongly given up costs only repeated work, since a day commits once.
_PATIENCE_SECONDS = 10


class WatchfulLauncher(CeleryRunLauncher):
    def launch_run(self, context: LaunchRunContext) -> None:
        """A backfill may hold every worker, so the market day runs beside the daemon."""
        if is_market_day(context.dagster_run):
            self._local.launch_run(context)
        else:
            super().launch_run(context)

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run and DAGSTER_CELERY_TASK_ID_TAG not in run.tags:
            return bool(self._local.terminate(run_id))  # type: ignore[no-untyped-call]
        return super().terminate(run_id)

    def check_run_worker_health(self, run: dg.DagsterRun) -> CheckRunHealthResult:
        """Celery shows the task of a killed worker as started for ever, so the worker itself is asked."""
        if DAGSTER_CELERY_TASK_ID_TAG not in run.tags:
            # No worker has it. The sensor `dead_runs` watches its process.
            return CheckRunHealthResult(WorkerStatus.RUNNING)
        health = super().check_run_worker_health(run)
        task = self.celery.AsyncResult(run.tags[DAGSTER_CELERY_TASK_ID_TAG])
        worker = task.info.get("hostname") if isinstance(task.info, dict) else None
        if health.status is not WorkerStatus.RUNNING or not worker:
            return health
        replies = self.celery.control.inspect([worker], timeout=_PATIENCE_SECONDS).query_task(task.id) or {}
        if task.id in replies.get(worker, {}) or task.state != "STARTED":
            return health
        return CheckRunHealthResult(WorkerStatus.FAILED, f"The worker {worker} no longer has this run.")

    @cached_property
    def _local(self) -> dg.DefaultRunLauncher:
        launcher = dg.DefaultRunLauncher()
        launcher.register_instance(self._instance)
        return launcher
