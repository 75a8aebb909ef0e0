"""One screen on the warehouse: its inputs, the coming days, and what needs a person."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.reference_points import ZONE_POSTINGS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import SCREENING_RESULTS
from market import deadlines
from market.calendar import INSTANT, days_between, operating_day, shift
from market_day import alerts, arrivals, inbox
from market_day.duties import duties, live_since, missed_postings
from market_day.exceptions import requests
from market_day.receipts import closed_days
from reports.findings import absent_limits, describe, doubtful_limits
from reports.wording import count, day_spans, eastern, listing
from warehouse.engine.asset import Dep
from warehouse.engine.freshness import Freshness
from warehouse.engine.sources import Stored
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot

_DAYS_SHOWN = 7
_INBOX_PATIENCE = timedelta(minutes=2)


def inputs(snapshot: Snapshot) -> pl.DataFrame:
    rows = []
    for table in GRAPH.tables.values():
        ids = {entry.commit for day in snapshot.parts_by_day(table) for entry in snapshot.entries(table, day)}
        if table.kind and ids:
            rows.append(
                (
                    table.kind,
                    max(snapshot.days(table), default=None),
                    len(ids),
                    snapshot.files[max(ids)].loaded_at,
                )
            )
    return pl.DataFrame(
        rows,
        {"input": pl.String, "latest_day": pl.Date, "files": pl.Int64, "last_loaded": INSTANT},
        orient="row",
    )


def _figures_differ(snapshot: Snapshot, day: date) -> bool:
    """A new version of the rule gives a new revision, even where every limit is the same."""
    computed, posted = (
        snapshot.read(table, [day]).select("zone", "lse", "limit_kw").sort("zone", "lse")
        for table in (DEMAND_BID_LIMITS, POSTED_LIMITS)
    )
    return not computed.equals(posted)


def days(snapshot: Snapshot, now: datetime) -> pl.DataFrame:
    freshness, closed = Freshness(GRAPH, snapshot, now), closed_days(snapshot)
    rows = []
    for day in _shown_days(snapshot, now):
        limits, posted = snapshot.newest(DEMAND_BID_LIMITS, day), snapshot.newest(POSTED_LIMITS, day)
        if posted:
            is_recomputed = limits and limits.commit > posted.commit
            state = "posted, since restated" if is_recomputed and _figures_differ(snapshot, day) else "posted"
        else:
            state = (
                "stale" if freshness.is_stale(demand_bid_limits, day) else "provisional" if limits else "none"
            )
        reasons = snapshot.read(SCREENING_RESULTS, [day])["reason"]
        screening = (
            "stale"
            if freshness.is_stale(screening_results, day)
            else "final"
            if day in closed
            else "current"
            if len(reasons)
            else "no bids"
        )
        in_force = posted or limits
        rows.append((day, state, in_force.row_count if in_force else 0, screening, reasons.count()))
    return pl.DataFrame(
        rows, ["operating_day", "limits", "limit_count", "screening", "rejections"], orient="row"
    )


def needs_a_person(snapshot: Snapshot, now: datetime) -> Iterator[str]:
    home, coming = snapshot.layout.home, _coming_days(now)
    if missed := missed_postings(snapshot, now - deadlines.POSTING_GRACE):
        yield f"Not posted: {day_spans(missed)}. Load what is missing, then `bidscreen post DAY`."
    if live_since(snapshot) and (unclosed := duties(snapshot, now - deadlines.POSTING_GRACE).to_close):
        yield f"No final screening yet: {day_spans(unclosed)}. Is `bidscreen ui` running?"
    yield from describe(snapshot.read(FINDINGS, snapshot.days_with_errors()).filter(severity="error"))
    yield from describe(
        snapshot.read(FINDINGS, coming).filter(
            pl.col("check_name").is_in(["missing_part", "behind_the_record"])
        )
    )
    with_load = pl.col("no_limit_reason").is_in(["no_load", "no_lse_load"]).not_()
    due = [
        day
        for day in coming
        if deadlines.posting_time(day, snapshot.settings) <= now and not snapshot.has_rows(POSTED_LIMITS, day)
    ]
    yield from (
        f"No limit: {line}" for line in absent_limits(snapshot.read(ZONE_POSTINGS, due).filter(with_load))
    )
    yield from (each.text for each in alerts.alerts(snapshot, now))
    limits = Stored(GRAPH, snapshot).rows(Dep(DEMAND_BID_LIMITS, pinned_by=POSTED_LIMITS), coming)
    yield from doubtful_limits(limits, only_unusual=True)
    pending = requests(snapshot).filter(
        pl.col("status") == "pending", pl.col("operating_day") > operating_day(now)
    )
    if pending.height:
        yield f"{count(pending.height, 'exception request')} to decide: {listing(pending['request_id'])}."
    if rejected := arrivals.rejected_files(home):
        yield (
            f"{count(len(rejected), 'file')} in rejected/: {listing(path.name for path in rejected)}. "
            "Fix and remove them."
        )
    yield from _waiting_files(home, now)
    if stale := set().union(*Freshness(GRAPH, snapshot, now).outstanding().values()):
        yield f"Missing or stale: {day_spans(stale)}. `bidscreen run` brings them up to date."


def _waiting_files(home: Path, now: datetime) -> Iterator[str]:
    complete = inbox.scan(home)
    times = [
        *(seen.arrived for seen in complete.values()),
        *(each.arrival.at for each in arrivals.claims(home)),
    ]
    if times and min(times) < now - _INBOX_PATIENCE:
        yield f"{count(len(times), 'file')} in inbox/ since {eastern(min(times))}. Is `bidscreen ui` running?"
    if stalled := [path for path in inbox.dropped_files(home) if path not in complete]:
        yield f"Still being uploaded: {listing(str(path.relative_to(home)) for path in stalled)}."


def _coming_days(now: datetime) -> list[date]:
    return days_between(shift(operating_day(now), 1), shift(operating_day(now), deadlines.POSTING_LEAD_DAYS))


def _shown_days(snapshot: Snapshot, now: datetime) -> list[date]:
    """The week that ends with the next posting or, if all days are long past, with the last results."""
    last = shift(operating_day(now), deadlines.POSTING_LEAD_DAYS + 1)
    known = [*snapshot.days(DEMAND_BID_LIMITS), *snapshot.days(SCREENING_RESULTS)]
    if known and (last - max(known)).days > _DAYS_SHOWN and not missed_postings(snapshot, now):
        last = max(known)
    return days_between(shift(last, 1 - _DAYS_SHOWN), last)
