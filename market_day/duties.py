"""What the market day still owes, worked out from the warehouse alone, so that any run can catch up."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS, unposted_limits
from assets.receipts import owed
from assets.reference_points import ZONE_POSTINGS
from assets.screening_results.asset import screening_results
from intake.kinds.bids import RAW_BIDS
from market import deadlines
from market.calendar import EASTERN_NAME, days_between, operating_day, shift
from market_day.receipts import closed_days
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot

_DAYS_WATCHED_AFTER_CLOSE = 14


@dataclass(frozen=True)
class Duties:
    to_post: list[date]
    to_close: list[date]
    # Days on which a verdict may be owed a receipt.
    to_screen: list[date]

    def __bool__(self) -> bool:
        return bool(self.to_post or self.to_close or self.to_screen)


def live_since(snapshot: Snapshot) -> datetime | None:
    """When a posting or receipt was first given for a day still to come. Earlier days are not live."""
    made_on = pl.col("committed_at").dt.convert_time_zone(EASTERN_NAME).dt.date()
    is_ahead = pl.col("action").is_in(["post", "receipt"]) & (pl.col("day") > made_on)
    live = snapshot.first(is_ahead)
    return live["committed_at"] if live else None


def duties(snapshot: Snapshot, now: datetime) -> Duties:
    settings, freshness = snapshot.settings, Freshness(GRAPH, snapshot, now)
    closed = closed_days(snapshot)
    days = _live_days(snapshot, now)
    with_bids = [day for day in days if day not in closed and snapshot.has_rows(RAW_BIDS, day)]
    to_close = [day for day in with_bids if deadlines.bid_close(day, settings) <= now]
    return Duties(
        [day for day in days if _needs_posting(snapshot, freshness, day, now)],
        to_close,
        [
            day
            for day in with_bids
            if day not in to_close
            and (
                freshness.is_stale(screening_results, day)
                or owed(snapshot, day, now, is_closing=False).height
            )
        ],
    )


def missed_postings(snapshot: Snapshot, now: datetime) -> list[date]:
    """Days that should be posted by now and are not. A warehouse of past days alone has none."""
    freshness, is_live = Freshness(GRAPH, snapshot, now), live_since(snapshot) is not None
    founded = (snapshot.number and snapshot.commit(1).committed_at) or now
    return [
        day
        for day in _live_days(snapshot, now)
        if founded <= deadlines.posting_time(day, snapshot.settings) <= now
        and not snapshot.has_rows(POSTED_LIMITS, day)
        and (is_live or snapshot.has_rows(ZONE_POSTINGS, day) or freshness.is_stale(demand_bid_limits, day))
    ]


def _live_days(snapshot: Snapshot, now: datetime) -> list[date]:
    """Without the days that were closed long ago, which would make every look slower than the last."""
    first = shift(operating_day(min(now, live_since(snapshot) or now)), 1)
    closed, recent = closed_days(snapshot), shift(operating_day(now), -_DAYS_WATCHED_AFTER_CLOSE)
    days = days_between(first, deadlines.last_open_day(now, snapshot.settings))
    return [day for day in days if day >= recent or day not in closed]


def _needs_posting(snapshot: Snapshot, freshness: Freshness, day: date, now: datetime) -> bool:
    settings = snapshot.settings
    is_settled = snapshot.has_rows(POSTED_LIMITS, day) and now > deadlines.bid_close(day, settings)
    if is_settled or now < deadlines.posting_time(day, settings):
        return False
    return freshness.is_stale(demand_bid_limits, day) or unposted_limits(snapshot, day, now).height > 0
