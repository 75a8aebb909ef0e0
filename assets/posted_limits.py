"""The limits as they were posted, which are final. The market day posts them; a backfill never does."""

from datetime import date, datetime

import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from market import deadlines
from warehouse.schema import PAIR, Column, Table, Type, View
from warehouse.store import Snapshot

_POSTING = (
    Column("limits_revision", Type.INTEGER, "The revision of the computed limits that the row is from"),
    Column("posted_at", Type.TIME, "When it was posted"),
    Column("posted_by", Type.TEXT, "Who posted it"),
    Column("repost_reason", Type.TEXT, "Why the day was posted again; never sent to an LSE", nullable=True),
    Column("notice", Type.TEXT, "What LSEs were told when it was posted again", nullable=True),
)


POSTED_LIMITS = Table(
    "posted_limits",
    "One row per LSE, zone and posted Operating Day: the limit as posted",
    key=PAIR,
    columns=(*DEMAND_BID_LIMITS.carried(), *_POSTING),
)


LIMITS_IN_FORCE = View(
    "demand_bid_limits",
    "One row per LSE, zone and Operating Day: the posted limit where the day is posted, else the newest",
    (
        *DEMAND_BID_LIMITS.columns,
        Column("is_posted", Type.BOOLEAN, "The limit is posted, and so final; otherwise it is provisional"),
        _POSTING[0],
        _POSTING[1].optional(),
    ),
)


POSTING_VERSION = "2"
POSTING_CHANGES = {
    "2": "Any zone that a posting lacks joins it until the close, not only one with a late forecast."
}


def unposted_limits(snapshot: Snapshot, day: date, now: datetime) -> pl.DataFrame:
    """The whole day if it is not posted; else, until the close, the zones that the posting lacks."""
    limits = snapshot.read(DEMAND_BID_LIMITS, [day])
    posted = snapshot.read(POSTED_LIMITS, [day])
    if posted.height and now > deadlines.bid_close(day, snapshot.settings):
        return limits.clear()
    return limits.join(posted, on="zone", how="anti", maintain_order="left")


def posted_rows(
    snapshot: Snapshot, day: date, now: datetime, by: str, reason: str | None, notice: str | None = None
) -> pl.DataFrame:
    """The day's posted limits once this posting is added. With a reason, the day is posted again in full."""
    revision = snapshot.newest(DEMAND_BID_LIMITS, day)
    limits = snapshot.read(DEMAND_BID_LIMITS, [day]) if reason else unposted_limits(snapshot, day, now)
    added = limits.with_columns(
        limits_revision=revision.revision if revision else None,
        posted_at=now,
        posted_by=pl.lit(by),
        repost_reason=pl.lit(reason),
        notice=pl.lit(notice),
    )
    kept = POSTED_LIMITS.empty() if reason else snapshot.read(POSTED_LIMITS, [day])
    return pl.concat([kept, POSTED_LIMITS.conform(added)]).sort("zone", "lse")
