"""The verdicts that were given in a receipt, which are final. The market day issues them."""

from datetime import date, datetime

import polars as pl

from assets.screening_results.tables import SCREENING_RESULTS
from market import deadlines
from warehouse.schema import PAIR, Column, Table, Type
from warehouse.store import Snapshot

_RECEIPTED_AT = Column("receipted_at", Type.TIME, "When the verdict was given in a receipt")

RECEIPTS = Table(
    "receipts",
    "One row per verdict that is final, with the rescreenings that passed",
    key=SCREENING_RESULTS.key,
    columns=(*SCREENING_RESULTS.carried(), _RECEIPTED_AT),
    stores_deltas=True,
)


def _inbox_files(snapshot: Snapshot, verdicts: pl.DataFrame) -> list[int]:
    files = map(snapshot.files.get, verdicts["file_ids"].explode().drop_nulls().unique())
    return [file.file_id for file in files if file and file.detail["options"].get("arrival")]


def owed(snapshot: Snapshot, day: date, now: datetime, *, is_closing: bool) -> pl.DataFrame:
    """The verdicts that lack a receipt and are due one: at the close all, and before it those of live bids.

    A verdict rests on the ones before it, so an LSE's verdicts in a zone and day become final together.
    """
    results, given = snapshot.read(SCREENING_RESULTS, [day]), snapshot.read(RECEIPTS, [day])
    results = results.join(given, on=RECEIPTS.key, how="anti", maintain_order="left")
    if not is_closing:
        from_inbox = (
            pl.col("file_ids").list.eval(pl.element().is_in(_inbox_files(snapshot, results))).list.any()
        )
        was_cancelled = (pl.col("reason") == "limit_lowered") & (
            now <= deadlines.bid_close(day, snapshot.settings)
        )
        live = pl.concat([results.filter(from_inbox | was_cancelled).select(PAIR), given.select(PAIR)])
        results = results.join(live, on=PAIR, how="semi", maintain_order="left")
    return results


def receipt_rows(snapshot: Snapshot, day: date, now: datetime, *, is_closing: bool) -> pl.DataFrame:
    """The day's final verdicts, once those owed are added."""
    added = owed(snapshot, day, now, is_closing=is_closing).with_columns(receipted_at=now)
    return pl.concat([snapshot.read(RECEIPTS, [day]), RECEIPTS.conform(added)])
