"""The jobs of the market day. Each does whatever is owed, so running one twice or late does no harm."""

from datetime import date

import dagster as dg

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from intake.loading import Loaded
from market_day import fetching
from market_day.duties import missed_postings
from market_day.timeline import Events, Timeline
from pipelines import metadata
from pipelines.materializing import build_and_report, fail_on_errors
from reports.wording import day_spans
from warehouse import clock
from warehouse.engine.freshness import Freshness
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
    fail_on_errors(warehouse.snapshot(), context.run_id, (), ())


@dg.op(description="Posts the limits that are due, and gives every verdict of a closed day its receipt.")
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
    fail_on_errors(snapshot, context.run_id, (), ())


@dg.op(description="Posts one day by hand.")
def post_day(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse], config: Posting) -> None:
    day = date.fromisoformat(config.day)
    events = _timeline(context, warehouse).post(day, config.by, config.reason, config.notice)
    _follow_up(context, warehouse, events)
    fail_on_errors(warehouse.snapshot(), context.run_id, (), ())


def _timeline(context: dg.OpExecutionContext, warehouse: Warehouse) -> Timeline:
    return Timeline(warehouse, context.run_id, lambda wanted: build_and_report(context, warehouse, wanted))


def _follow_up(context: dg.OpExecutionContext, warehouse: Warehouse, events: Events) -> None:
    """Tell Dagster what the timeline did, and bring up to date what nobody was waiting for."""
    for message in events.refusals:
        context.log.warning(f"Moved to rejected/: {message}")
    for loaded in events.loaded:
        context.log.info(loaded.summary)
    for day in events.posted:
        shown = metadata.day_metadata(warehouse.snapshot(), POSTED_LIMITS, day, with_preview=True)
        context.log_event(dg.AssetMaterialization(POSTED_LIMITS.name, partition=str(day), metadata=shown))
    if events.sent:
        context.log.info(f"Wrote {len(events.sent)} files to the outbox.")
    build_and_report(context, warehouse, {asset: set(events.closed) for asset in GRAPH.assets.values()})
    _run_touched_days(context, warehouse, events.loaded)


def _run_touched_days(context: dg.OpExecutionContext, warehouse: Warehouse, loaded: list[Loaded]) -> None:
    """From the files' first day on, since load and forecasts affect later days. A contract can touch any."""
    if loaded:
        first = min(min(file.days, default=date.min) for file in loaded)
        outstanding = Freshness(GRAPH, warehouse.snapshot(), clock.now()).outstanding()
        build_and_report(
            context,
            warehouse,
            {asset: {d for d in days if d >= first} for asset, days in outstanding.items()},
        )


@dg.job(description=fetch.description)
def fetch_feeds() -> None:
    fetch()


@dg.job(description=take_inbox.description, tags={"dagster/priority": "2"})
def inbox_arrivals() -> None:
    take_inbox()


@dg.job(description=post_and_close.description, tags={"dagster/priority": "3"})
def market_day() -> None:
    post_and_close()


@dg.job(description=post_day.description)
def manual_posting() -> None:
    post_day()


JOBS = (fetch_feeds, inbox_arrivals, market_day, manual_posting)
