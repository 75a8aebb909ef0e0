"""Makes verdicts final."""

from collections.abc import Collection
from datetime import date

from assets import GRAPH
from assets.receipts import RECEIPTS, receipt_rows
from assets.screening_results.asset import screening_results
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Commit, Snapshot, Warehouse


def closed_days(snapshot: Snapshot) -> set[date]:
    """Days whose final screening was run."""
    return snapshot.log.closed_days()


def issue(warehouse: Warehouse, days: Collection[date], closing: Collection[date], run_id: str) -> set[date]:
    """Record the receipts owed. Returns the days that were stale, and so have to wait."""
    stale = {*days, *closing}

    def decide(snapshot: Snapshot) -> Commit | None:
        now = clock.now()
        freshness = Freshness(GRAPH, snapshot, now)
        ready = [day for day in sorted({*days, *closing}) if not freshness.is_stale(screening_results, day)]
        stale.difference_update(ready)
        parts = []
        for day in ready:
            rows, earlier = (
                receipt_rows(snapshot, day, now, is_closing=day in closing),
                snapshot.newest(RECEIPTS, day),
            )
            if rows.height > (earlier.row_count if earlier else 0):
                parts.append(warehouse.write_revision(snapshot, RECEIPTS, day, rows, earlier))
        builds = {day: snapshot.last_build(screening_results.name, day) for day in ready if day in closing}
        closed = [str(day) for day, built in builds.items() if not (built and built.errors)]
        if not parts and not closed:
            return None
        return Commit(
            action="receipt",
            read_commit=snapshot.number,
            run_id=run_id,
            as_of=now,
            settings=snapshot.settings.recorded(),
            detail={"closing": sorted(map(str, closing)), "closed": closed},
            parts=parts,
        )

    if stale:
        warehouse.commit(decide)
    return stale
