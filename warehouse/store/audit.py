"""For `verify`: whether what is derived from the log agrees with it."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from warehouse.schema import Table
from warehouse.store import deltas
from warehouse.store.disk import Layout, StoredPart
from warehouse.store.home import Warehouse
from warehouse.store.index import Index
from warehouse.store.segments import Entry, Segment, read_rows
from warehouse.store.snapshot import Snapshot


def index_faults(layout: Layout, stored: Index, log: pl.DataFrame) -> Iterator[Path]:
    """The index's files that differ from the log's rows. A crash may leave it behind, but never at odds."""

    def between(first: int, last: int) -> pl.DataFrame:
        return log[log["commit"].search_sorted(first, "left") : log["commit"].search_sorted(last, "right")]

    if not stored.head.rows().equals(between(stored.head.first, stored.head.last)):
        yield layout.index
    expected = {}
    for segment in stored.sealed.segments:
        expected[layout.segment(segment.first)] = rows = between(segment.first, segment.last)
        if Segment(rows).summarized() != segment.summary:
            yield layout.summary
    # The views read any file in the folder, for the commits before the head.
    for path in sorted({*layout.summary.parent.glob("*.parquet"), *expected}):
        found = read_rows(path)
        if found is None or not found.filter(pl.col("commit") < stored.head.first).equals(
            expected.get(path, log.clear())
        ):
            yield path


def files_of(snapshot: Snapshot, table: Table, entry: StoredPart) -> dict[Path, str]:
    """The files that hold a part, each with its hash."""
    whole = {snapshot.layout.whole(table, entry): entry.sha256}
    if not entry.delta:
        return whole
    is_needed = snapshot.parts_by_day(table)[entry.day][-1].revision == entry.revision
    kept = {path: sha256 for path, sha256 in whole.items() if is_needed or path.exists()}
    return kept | {snapshot.layout.delta(table, entry.day, entry.delta): entry.delta}


def was_removed(layout: Layout, path: Path) -> bool:
    """Whether this was a revision's whole file, and is gone now that a later revision has replaced it."""
    if path.exists() or not (revision := re.match(r"r(\d+)-", path.name)):
        return False
    day = date.fromisoformat(path.parent.name.removeprefix("operating_day="))
    newest = Warehouse(layout.home).snapshot().log.parts(path.parent.parent.name, day)[-1]
    return newest.revision > int(revision[1])


def is_true_delta(snapshot: Snapshot, table: Table, entry: Entry) -> bool:
    """Whether the delta is just the change from the revision before, and agrees with the whole file."""
    earlier = snapshot.until(entry.commit - 1).parts_by_day(table).get(entry.day)
    if not table.stores_deltas or not earlier:
        return False
    change = deltas.between(*(snapshot.read_entries(table, [each]) for each in (earlier[-1], entry)))
    return change is not None and change.equals(snapshot.reader.changes(table, [entry]))
