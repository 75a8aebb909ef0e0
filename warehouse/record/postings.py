"""Pins a day's limits as the record."""

from datetime import date, datetime

import msgspec
import polars as pl

from market import timeline
from market.calendar import EASTERN
from market.errors import CheckFailedError, InputError
from warehouse import clock
from warehouse.stages.freshness import Freshness
from warehouse.stages.limits import LIMITS
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.tables.limits import DEMAND_BID_LIMITS, POSTED_LIMITS


def unposted_limits(snapshot: Snapshot, day: date, now: datetime) -> pl.DataFrame:
    """The whole day if it is not posted; else, until the close, zones whose late forecast has come."""
    limits = snapshot.read(DEMAND_BID_LIMITS, [day])
    posted = snapshot.read(POSTED_LIMITS, [day])
    if posted.is_empty():
        return limits
    is_late = pl.col("posting_time") > timeline.posting_time(day, snapshot.settings)
    is_open = now <= timeline.bid_close(day, snapshot.settings)
    return limits.filter(is_late, is_open).join(posted, on="zone", how="anti", maintain_order="left")


def posted_rows(snapshot: Snapshot, day: date, now: datetime, by: str, reason: str | None) -> pl.DataFrame:
    """The day's record after a posting. With a reason, the day is posted again in full."""
    revision = snapshot.newest(DEMAND_BID_LIMITS, day)
    limits = snapshot.read(DEMAND_BID_LIMITS, [day]) if reason else unposted_limits(snapshot, day, now)
    added = limits.with_columns(
        limits_revision=revision.revision if revision else None,
        posted_at=now,
        posted_by=pl.lit(by),
        repost_reason=pl.lit(reason),
    )
    kept = POSTED_LIMITS.empty() if reason else snapshot.read(POSTED_LIMITS, [day])
    return pl.concat([kept, POSTED_LIMITS.conform(added)]).sort("zone", "lse")


def require_postable(snapshot: Snapshot, day: date, reason: str | None) -> None:
    due = timeline.posting_time(day, snapshot.settings)
    if clock.now() < due:
        raise InputError(
            f"{day} cannot be posted before {due.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}. "
            "Until then its limits are provisional: "
            f"see `bidscreen limits {day}`."
        )
    if reason and not snapshot.has_rows(POSTED_LIMITS, day):
        raise InputError(f"{day} has not been posted yet. Leave out --again and --reason.")


def post(warehouse: Warehouse, day: date, by: str, run_id: str, reason: str | None = None) -> Commit | None:
    """Post limits that are up to date. None if there are none to post."""

    def decide(snapshot: Snapshot) -> Commit | None:
        now = clock.now()
        require_postable(snapshot, day, reason)
        if Freshness(snapshot, now).is_stale(LIMITS, day):
            raise CheckFailedError(f"The inputs of {day} changed while it was being posted. Post it again.")
        rows = posted_rows(snapshot, day, now, by, reason)
        earlier = snapshot.newest(POSTED_LIMITS, day)
        if rows.is_empty() or (earlier and not reason and rows.height == earlier.row_count):
            return None
        part = warehouse.write_part(POSTED_LIMITS, day, rows)
        return Commit(
            action="post",
            read_commit=snapshot.number,
            run_id=run_id,
            as_of=now,
            settings=snapshot.settings.recorded(),
            detail={"by": by, "reason": reason},
            parts=[msgspec.structs.replace(part, revision=earlier.revision + 1 if earlier else 1)],
        )

    return warehouse.commit(decide)
