"""Posts a day's limits, which makes them final."""

from datetime import date

import msgspec

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS, POSTING_VERSION, posted_rows
from market import deadlines
from market.calendar import EASTERN
from market.errors import CheckFailedError, InputError
from market_day.folders import others_named
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Commit, Snapshot, Warehouse


def require_postable(snapshot: Snapshot, day: date, reason: str | None, notice: str | None = None) -> None:
    due = deadlines.posting_time(day, snapshot.settings)
    if clock.now() < due:
        raise InputError(
            f"{day} cannot be posted before {due.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}. "
            "Until then its limits are provisional: "
            f"see `bidscreen limits {day}`."
        )
    if reason and not snapshot.has_rows(POSTED_LIMITS, day):
        raise InputError(f"{day} has not been posted yet. Leave out --again and --reason.")
    if named := others_named(notice or "", snapshot):
        raise InputError(f"The notice goes to every LSE, and it names {named[0]}. Keep that for --reason.")


def post(
    warehouse: Warehouse,
    day: date,
    by: str,
    run_id: str,
    reason: str | None = None,
    notice: str | None = None,
) -> Commit | None:
    """Post limits that are up to date. None if there are none to post."""

    def decide(snapshot: Snapshot) -> Commit | None:
        now = clock.now()
        require_postable(snapshot, day, reason, notice)
        if Freshness(GRAPH, snapshot, now).is_stale(demand_bid_limits, day):
            raise CheckFailedError(f"The inputs of {day} changed while it was being posted. Post it again.")
        rows = posted_rows(snapshot, day, now, by, reason, notice)
        earlier = snapshot.newest(POSTED_LIMITS, day)
        if rows.is_empty() or (earlier and not reason and rows.height == earlier.row_count):
            return None
        part = warehouse.write_part(POSTED_LIMITS, day, rows)
        return Commit(
            action="post",
            read_commit=snapshot.number,
            rule_version=POSTING_VERSION,
            run_id=run_id,
            by=by,
            as_of=now,
            settings=snapshot.settings.recorded(),
            detail={"by": by, "reason": reason, "notice": notice},
            parts=[msgspec.structs.replace(part, revision=earlier.revision + 1 if earlier else 1)],
        )

    return warehouse.commit(decide)
