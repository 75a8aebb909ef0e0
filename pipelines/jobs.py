"""The jobs of the market day. Each does whatever is owed, so running one twice or late does no harm."""

import os
from collections.abc import Collection
from datetime import date, timedelta

import dagster as dg

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.screening_results.asset import screening_results
from intake.loading import Loaded
from market import deadlines
from market.calendar import shift
from market.errors import BidscreenError
from market_day import inbox, outbox, postings, receipts
from market_day.duties import duties, missed_postings
from pipelines import metadata
from pipelines.materializing import build_and_report, fail_on_errors
from reports.wording import day_spans
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot, Warehouse

API_KEY_VARIABLE = "PJM_API_KEY"
_LOCK = "market_day"
_RECENT_FORECAST = timedelta(hours=2)


class Posting(dg.Config):
    day: str
    by: str
    # Given only to post a day again.
    reason: str | None = None


@dg.op(description="Saves the seven-day forecast, which PJM does not keep, and the look-back's load.")
def fetch(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    if failures := _fetch(context, warehouse):
        raise dg.Failure("\n".join(failures))


@dg.op(
    description="Loads the inbox, screens its bids, sends their receipts, and runs the days that it touched."
)
def take_inbox(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    with warehouse.lock(_LOCK):
        loaded = _take_inbox(context, warehouse)
    _run_touched_days(context, warehouse, loaded)
    fail_on_errors(warehouse.snapshot(), context.run_id, (), ())


@dg.op(description="Posts the limits that are due, and gives every verdict of a closed day its receipt.")
def post_and_close(context: dg.OpExecutionContext, warehouse: dg.ResourceParam[Warehouse]) -> None:
    failures = _fetch(context, warehouse) if _missed_fetch(warehouse.snapshot()) else []
    with warehouse.lock(_LOCK):
        # Bids that arrived in time come first, even if nothing was running to see them.
        loaded = _take_inbox(context, warehouse)
        for day in duties(warehouse.snapshot(), clock.now()).to_post:
            _post(context, warehouse, day, by="schedule")
        owed = duties(warehouse.snapshot(), clock.now())
        _screen_and_send(context, warehouse, owed.to_screen, owed.to_close)
    build_and_report(context, warehouse, {asset: set(owed.to_close) for asset in GRAPH.assets.values()})
    _run_touched_days(context, warehouse, loaded)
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
    with warehouse.lock(_LOCK):
        _post(context, warehouse, day, config.by, config.reason)
        served = [
            shift(day, ahead) for ahead in range(1 - deadlines.oldest_posting(warehouse.snapshot().settings))
        ]
        snapshot = warehouse.snapshot()
        _screen_and_send(
            context,
            warehouse,
            [d for d in served if d == day or snapshot.last_build(screening_results.name, d)],
        )
    fail_on_errors(warehouse.snapshot(), context.run_id, (), ())


def _post(
    context: dg.OpExecutionContext, warehouse: Warehouse, day: date, by: str, reason: str | None = None
) -> None:
    build_and_report(context, warehouse, {demand_bid_limits: {day}})
    if postings.post(warehouse, day, by, context.run_id, reason):
        shown = metadata.day_metadata(warehouse.snapshot(), POSTED_LIMITS, day, with_preview=True)
        context.log_event(dg.AssetMaterialization(POSTED_LIMITS.name, partition=str(day), metadata=shown))


def _screen_and_send(
    context: dg.OpExecutionContext,
    warehouse: Warehouse,
    days: Collection[date],
    closing: Collection[date] = (),
) -> None:
    build_and_report(context, warehouse, {screening_results: {*days, *closing}})
    receipts.issue(warehouse, days, closing, context.run_id)
    if written := outbox.deliver(warehouse):
        context.log.info(f"Wrote {len(written)} files to the outbox.")


def _take_inbox(context: dg.OpExecutionContext, warehouse: Warehouse) -> list[Loaded]:
    intake = inbox.take_in(warehouse)
    for message in intake.rejections:
        context.log.warning(f"Moved to rejected/: {message}")
    for loaded in intake.loaded:
        context.log.info(loaded.summary)
    bid_days = {day for loaded in intake.loaded if loaded.kind == "bids" for day in loaded.days}
    _screen_and_send(context, warehouse, bid_days)
    inbox.release(warehouse.home)
    return intake.loaded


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


def _missed_fetch(snapshot: Snapshot) -> bool:
    now = clock.now()
    is_saved = any(
        file.detail["kind"] == "forecast" and now - file.loaded_at < _RECENT_FORECAST
        for file in snapshot.files.values()
    )
    is_due = any(deadlines.bid_close(day, snapshot.settings) > now for day in missed_postings(snapshot, now))
    return bool(os.environ.get(API_KEY_VARIABLE)) and is_due and not is_saved


def _fetch(context: dg.OpExecutionContext, warehouse: Warehouse) -> list[str]:
    """Every feed is tried; what failed is returned."""
    from intake.feeds import data_miner

    today = clock.today()
    first = shift(today, deadlines.POSTING_LEAD_DAYS + deadlines.look_back(warehouse.snapshot().settings)[0])
    failures = []
    for feed, days in (
        ("load_frcstd_7_day", (today, shift(today, 6))),
        ("hrl_load_metered", (first, shift(today, -1))),
        ("hrl_load_prelim", (shift(today, -4), shift(today, -1))),
    ):
        try:
            for loaded in data_miner.fetch(warehouse, feed, *days, os.environ.get(API_KEY_VARIABLE, "")):
                context.log.info(loaded.summary)
        except BidscreenError as error:
            failures.append(f"Fetching {feed} failed: {error}")
    return failures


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
