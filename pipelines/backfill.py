"""A backfill by typed days. Dagster's partition picker hides tomorrow, and days more than 90 days back."""

from datetime import date

import dagster as dg
from pydantic import Field

from assets import GRAPH
from market.calendar import days_between
from market.deadlines import last_open_day
from market.errors import InputError
from pipelines import reporting, tags
from pipelines.materializing import bring_up_to_date, fail_on_errors
from pipelines.summaries import Outstanding
from warehouse import clock
from warehouse.engine.sources import chunks
from warehouse.store import Snapshot, Warehouse


class Days(dg.Config):
    first: str = Field("", description="YYYY-MM-DD, today or tomorrow. Empty: all that is missing or stale.")
    last: str = Field("", description="Empty: only the first day.")


@dg.op(description="Computes any days, as `bidscreen run` does. With no days: all that is missing or stale.")
def compute_days(
    context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse], config: Days
) -> None:
    try:
        days = _chosen(config, warehouse.snapshot())
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    for part in chunks(days, warehouse.snapshot().settings.backfill_days_per_run):
        bring_up_to_date(warehouse, {asset: set(part) for asset in GRAPH.assets.values()}, context.run_id)
        reporting.report_run(context.instance, warehouse, context.run_id, compute_days.name)
    fail_on_errors(context, warehouse.snapshot(), GRAPH.assets.values(), days)


def _chosen(config: Days, snapshot: Snapshot) -> list[date]:
    if not (config.first or config.last):
        return sorted(set().union(*Outstanding.of(snapshot).days.values()))
    first, last = clock.parse_day(config.first), clock.parse_day(config.last or config.first)
    if last < first:
        raise InputError(f"The last day, {last}, is before the first, {first}. Swap them.")
    if last > (horizon := last_open_day(clock.now(), snapshot.settings)):
        raise InputError(f"{last} is too far ahead: today, days can be run up to {horizon}.")
    return days_between(first, last)


@dg.job(
    description=compute_days.description,
    config={"ops": {"compute_days": {"config": {"first": "", "last": ""}}}},
    tags=tags.BACKFILL,
    executor_def=dg.in_process_executor,
)
def run_days() -> None:
    compute_days()
