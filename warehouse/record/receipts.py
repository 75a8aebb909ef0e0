"""Makes verdicts final."""

from collections.abc import Collection
from datetime import date, datetime

import msgspec
import polars as pl

from market import timeline
from market.screening.submissions import PAIR, SUBMISSION
from warehouse import clock
from warehouse.stages.freshness import Freshness
from warehouse.stages.screening import SCREENING
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.tables.screening import RECEIPTS, SCREENING_RESULTS


def inbox_files(snapshot: Snapshot) -> list[int]:
    return [file.file_id for file in snapshot.files.values() if file.detail["options"].get("arrival")]


def closed_days(snapshot: Snapshot) -> set[date]:
    """Days whose final screening was run."""
    return {
        date.fromisoformat(day) for _, _, detail in snapshot.details("receipt") for day in detail["closed"]
    }


def owed(snapshot: Snapshot, day: date, now: datetime, *, is_closing: bool) -> pl.DataFrame:
    """The verdicts that lack a receipt and are due one: at the close all, and before it those of live bids.

    A verdict rests on the ones before it, so an LSE's verdicts in a zone and day become final together.
    """
    results, given = snapshot.read(SCREENING_RESULTS, [day]), snapshot.read(RECEIPTS, [day])
    if not is_closing:
        from_inbox = pl.col("file_ids").list.eval(pl.element().is_in(inbox_files(snapshot))).list.any()
        was_cancelled = (pl.col("reason") == "limit_lowered") & (
            now <= timeline.bid_close(day, snapshot.settings)
        )
        live = pl.concat([results.filter(from_inbox | was_cancelled).select(PAIR), given.select(PAIR)])
        results = results.join(live, on=PAIR, how="semi", maintain_order="left")
    return results.join(given, on=SUBMISSION, how="anti", nulls_equal=True, maintain_order="left")


def receipt_rows(snapshot: Snapshot, day: date, now: datetime, *, is_closing: bool) -> pl.DataFrame:
    """The day's final verdicts, once those owed are added."""
    added = owed(snapshot, day, now, is_closing=is_closing).with_columns(receipted_at=now)
    return pl.concat([snapshot.read(RECEIPTS, [day]), RECEIPTS.conform(added)])


def issue(
    warehouse: Warehouse, days: Collection[date], closing: Collection[date], run_id: str
) -> Commit | None:
    """Record the receipts owed. A stale day waits, so that no outdated verdict is given."""

    def decide(snapshot: Snapshot) -> Commit | None:
        now = clock.now()
        freshness = Freshness(snapshot, now)
        ready = [day for day in sorted({*days, *closing}) if not freshness.is_stale(SCREENING, day)]
        parts = []
        for day in ready:
            rows, earlier = (
                receipt_rows(snapshot, day, now, is_closing=day in closing),
                snapshot.newest(RECEIPTS, day),
            )
            if rows.height > (earlier.row_count if earlier else 0):
                part = warehouse.write_part(RECEIPTS, day, rows)
                parts.append(msgspec.structs.replace(part, revision=earlier.revision + 1 if earlier else 1))
        withheld = snapshot.days_with_errors(SCREENING.name)
        closed = [str(day) for day in ready if day in closing and day not in withheld]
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

    return warehouse.commit(decide)
