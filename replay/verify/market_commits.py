"""Makes a posting or a day's receipts again from the results that they made final."""

from collections.abc import Iterator
from datetime import date, datetime

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS, posted_rows
from assets.receipts import RECEIPTS, receipt_rows
from assets.screening_results.asset import screening_results
from market import deadlines
from replay.verify.comparing import Mismatch, mismatches
from replay.verify.integrity import forged
from replay.verify.versions import has_earlier_release, has_earlier_rule
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.store import Commit, Snapshot


def repost(seen: Snapshot, after: Snapshot, commit: Commit, as_of: datetime) -> Iterator[Mismatch]:
    (day,) = _days(commit)
    if as_of < deadlines.posting_time(day, seen.settings):
        raise forged(commit, f"posts {day} before its time")
    _require_fresh(seen, commit, as_of, demand_bid_limits, [day])
    rows = posted_rows(
        seen, day, as_of, commit.detail["by"], commit.detail["reason"], commit.detail.get("notice")
    )
    entry = after.newest(POSTED_LIMITS, day)
    yield from mismatches(after, POSTED_LIMITS, day, entry, rows, is_earlier_rule=has_earlier_rule(commit))


def reissue(seen: Snapshot, after: Snapshot, commit: Commit, as_of: datetime) -> Iterator[Mismatch]:
    closing, closed = ({*map(date.fromisoformat, commit.detail[name])} for name in ("closing", "closed"))
    if not closed <= closing or any(as_of < deadlines.bid_close(day, seen.settings) for day in closed):
        raise forged(commit, "closes a day before its time")
    days = sorted({*_days(commit), *closed})
    _require_fresh(seen, commit, as_of, screening_results, days)
    for day in days:
        rows, entry = receipt_rows(seen, day, as_of, is_closing=day in closing), after.newest(RECEIPTS, day)
        yield from mismatches(after, RECEIPTS, day, entry, rows, is_earlier_rule=has_earlier_rule(commit))


def _days(commit: Commit) -> list[date]:
    return [part.day for part in commit.parts if part.day]


def _require_fresh(seen: Snapshot, commit: Commit, as_of: datetime, asset: Asset, days: list[date]) -> None:
    """What an earlier release took to be fresh cannot be told by today's rules."""
    freshness = Freshness(GRAPH, seen, as_of)
    for day in () if has_earlier_release(commit) else days:
        if freshness.is_stale(asset, day):
            raise forged(commit, f"makes {asset.name} for {day} final while it was stale")
