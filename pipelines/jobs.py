"""The jobs of the market day. Each does whatever is owed, so running one twice or late does no harm."""

from datetime import date
from typing import Any

import dagster as dg

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from market_day import fetching
from market_day.duties import missed_postings
from market_day.timeline import Events, Timeline
from pipelines import tags
from pipelines.instance.events import materializing
from pipelines.materializing import bring_up_to_date, fail_on_errors
from pipelines.summaries import Outstanding
from reports.wording import day_spans
from warehouse import clock
from warehouse.store import Warehouse


class Posting(dg.Config):
    day: str
    by: str
    # Given only to post a day again: why, for the log, and what the LSEs are told.
    reason: str | None = None
    notice: str | None = None


@dg.op(description="Saves the seven-day forecast, which PJM does not keep, and the look-back's load.")
def fetch(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    if failures := fetching.fetch_feeds(warehouse, context.log.info):
        raise dg.Failure("\n".join(failures))


@dg.op(
    description="Loads the inbox, screens its bids, sends their receipts, and runs the days that it touched."
)
def take_inbox(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    _follow_up(context, warehouse, _timeline(context, warehouse).answer_arrivals())
    fail_on_errors(context, warehouse.snapshot())


@dg.op(
    description="Posts the limits that are due, and gives every verdict of a closed day its receipt. "
    "Its schedules and `catch_up` start it. To materialize days by hand, use the job `daily_lineage`."
)
def post_and_close(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    is_missed = fetching.missed_fetch(warehouse.snapshot())
    failures = fetching.fetch_feeds(warehouse, context.log.info) if is_missed else []
    _follow_up(context, warehouse, _timeline(context, warehouse).catch_up())
    snapshot = warehouse.snapshot()
    if missed := [day for day in missed_postings(snapshot, clock.now()) if day > clock.today()]:
        failures.append(
            f"Missed posting: there are no limits for {day_spans(missed)}. See `bidscreen status`."
        )
    if failures:
        raise dg.Failure("\n".join(failures))
    fail_on_errors(context, snapshot)


@dg.op(description="Posts one day by hand.")
def post_day(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse], config: Posting) -> None:
    day = date.fromisoformat(config.day)
    events = _timeline(context, warehouse).post(day, config.by, config.reason, config.notice)
    _follow_up(context, warehouse, events)
    fail_on_errors(context, warehouse.snapshot())


def _timeline(context: dg.OpExecutionContext, warehouse: Warehouse) -> Timeline:
    return Timeline(
        warehouse, context.run_id, lambda wanted: bring_up_to_date(warehouse, wanted, context.run_id)
    )


def _follow_up(context: dg.OpExecutionContext, warehouse: Warehouse, events: Events) -> None:
    """Log what the timeline did, and bring up to date what nobody was waiting for."""
    for message in events.refusals:
        context.log.warning(f"Moved to rejected/: {message}")
    for loaded in events.loaded:
        context.log.info(loaded.summary)
    if events.sent:
        context.log.info(f"Wrote {len(events.sent)} files to the outbox.")
    wanted = {asset: set(events.closed) for asset in GRAPH.assets.values()}
    if events.loaded:
        # From the files' first day on, since load and forecasts affect later days. A contract can touch any.
        first = min(min(file.days, default=date.min) for file in events.loaded)
        for name, days in Outstanding.of(warehouse.snapshot()).days.items():
            wanted[GRAPH.assets[name]] |= {day for day in days if day >= first}
    bring_up_to_date(warehouse, wanted, context.run_id)


def _job(name: str, op: dg.OpDefinition, priority: int = 0, **options: Any) -> dg.JobDefinition:
    return dg.GraphDefinition(name, node_defs=[op]).to_job(
        description=op.description,
        tags=tags.MARKET_DAY | {"dagster/priority": str(priority)},
        executor_def=dg.in_process_executor,
        **options,
    )


# Its days are whichever are owed, so it is a job of one op, though it materializes every asset.
_MATERIALIZED = [key for asset in GRAPH.assets.values() if asset.withholds for key in asset.shown_tables]

fetch_feeds = _job("fetch_feeds", fetch)
inbox_arrivals = _job("inbox_arrivals", take_inbox, 2)
market_day = _job(
    "market_day", post_and_close, 3, asset_layer=materializing([*_MATERIALIZED, POSTED_LIMITS.name])
)
JOBS = (fetch_feeds, inbox_arrivals, market_day, _job("manual_posting", post_day))
