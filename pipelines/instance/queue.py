"""Dagster's run queue, in which the market day never waits."""

import dagster as dg
from dagster._core.run_coordinator import QueuedRunCoordinator, SubmitRunContext

from pipelines import tags


def is_market_day(run: dg.DagsterRun) -> bool:
    return tags.MARKET_DAY.items() <= run.tags.items()


class MarketDayFirst(QueuedRunCoordinator[dg.DagsterInstance]):
    """A limit on backfills would not keep a place: `bidscreen run` takes one without asking."""

    def submit_run(self, context: SubmitRunContext) -> dg.DagsterRun:
        run = context.dagster_run
        if is_market_day(run) and run.status is dg.DagsterRunStatus.NOT_STARTED:
            return self._instance.launch_run(run.run_id, context.workspace)
        return super().submit_run(context)
