"""Compares stored rows with recomputed ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import msgspec
import polars as pl

from warehouse.schema import RULE_VERSION, Table
from warehouse.store import Entry, Snapshot


@dataclass(frozen=True)
class Mismatch:
    """The rows of one table and day that only one side has."""

    table: Table
    day: date | None
    stored: pl.DataFrame
    recomputed: pl.DataFrame


def mismatches(
    snapshot: Snapshot,
    table: Table,
    day: date | None,
    entry: Entry | None,
    rows: pl.DataFrame,
    *,
    is_earlier_rule: bool,
) -> Iterator[Mismatch]:
    """Nothing if the part holds these rows. Another version of a rule may have put them in another order."""
    stored = snapshot.read_entries(table, [entry] if entry else []).select(table.names)
    if entry and stored.height != entry.row_count:
        raise ValueError(f"its {table.name} for {day} has {stored.height} rows, not {entry.row_count}")
    if stored.equals(rows):
        return
    ignored = {RULE_VERSION.name} if is_earlier_rule else set()
    ignored |= _added_since(snapshot, table, entry) if entry else set()
    stored, rows = stored.drop(ignored, strict=False), rows.drop(ignored, strict=False)
    if not stored.equals(rows):
        found = Mismatch(table, day, only_in(stored, rows), only_in(rows, stored))
        if found.stored.height or found.recomputed.height or not is_earlier_rule:
            yield found


def only_in(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The rows that the others lack. A row that is there twice needs two."""
    left, right = (
        side.with_columns(_row=pl.struct(pl.all()).struct.json_encode()).with_columns(
            _copy=pl.int_range(pl.len()).over("_row")
        )
        for side in (rows, others)
    )
    return left.join(right, on=["_row", "_copy"], how="anti", maintain_order="left").drop("_row", "_copy")


def _added_since(snapshot: Snapshot, table: Table, entry: Entry) -> set[str]:
    """The columns that the part may lack: nullable ones that neither 1.0.0 nor the part before it had.

    A missing column reads as null, and a null `reason` or `submitted_at` would be a forger's gain.
    """
    lacking = {column.name for column in table.columns if column.nullable}
    lacking -= {*snapshot.stored_columns(table, entry), *_released_columns().get(table.name, ())}
    if lacking:
        parts = (each for entries in snapshot.parts_by_day(table).values() for each in entries)
        if earlier := [each for each in parts if each.row_count and each.commit < entry.commit]:
            lacking -= set(snapshot.stored_columns(table, max(earlier, key=lambda each: each.commit)))
    return lacking


@cache
def _released_columns() -> dict[str, Sequence[str]]:
    content = Path(__file__).with_name("nullable_columns_1_0_0.json").read_bytes()
    return msgspec.json.decode(content, type=dict[str, Sequence[str]])
