"""Reads parts. Each is hashed as it is read, so that an altered part can never feed a result."""

import threading
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from warehouse.schema import Table
from warehouse.store import deltas
from warehouse.store.disk import DamagedError, Layout, sha256_of
from warehouse.store.index import Index
from warehouse.store.segments import Entry

_KEPT_BYTES = 48_000_000
_KEPT_READS = 128


class PartReader:
    """Keeps its latest reads, as a live day is read again for every bid, with one more file each time."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # By table and first entry: the entries that were read, their rows and the size of those.
        self._kept: dict[tuple[Table, Entry], tuple[list[Entry], pl.DataFrame, float]] = {}
        self._written: dict[Table, tuple[str, pl.DataFrame]] = {}
        self._lock = threading.Lock()

    def rows(self, index: Index, table: Table, entries: Sequence[Entry]) -> pl.DataFrame:
        entries = [entry for entry in entries if entry.row_count]
        if not entries:
            return _with_file_ids(table, [], table.empty())
        known, rows, _ = self._kept.get((table, entries[0]), ([], None, 0))
        if rows is None or entries[: len(known)] != known:
            rows = self._read(index, table, entries)
        elif len(entries) > len(known):
            rows = pl.concat([rows, self._read(index, table, entries[len(known) :])], rechunk=True)
        self._keep(table, entries, rows)
        return rows.clone()

    def expect(self, table: Table, sha256: str, rows: pl.DataFrame) -> None:
        """These rows were just written under this hash, so the next read need not decode them."""
        self._written[table] = sha256, rows.rechunk()

    def whole(self, table: Table, entry: Entry) -> bytes | None:
        """The part's file. A revision that has a delta loses it soon after it is replaced."""
        path = self._layout.whole(table, entry)
        content = self._content(path, entry.sha256)
        if content is None and not entry.delta:
            raise DamagedError(f"{self._layout.named(path)} was deleted")
        return content

    def delta(self, table: Table, entry: Entry) -> bytes:
        path = self._layout.delta(table, entry.day, entry.delta)
        if (content := self._content(path, entry.delta)) is None:
            raise DamagedError(f"{self._layout.named(path)} was deleted")
        return content

    def changes(self, table: Table, entries: Sequence[Entry]) -> pl.DataFrame:
        """The rows of the entries' deltas."""
        return _decoded([self.delta(table, entry) for entry in entries], deltas.schema(table))

    def _rebuilt(self, index: Index, table: Table, entry: Entry) -> pl.DataFrame:
        """A revision's rows from the deltas since one that is stored whole, or was read lately."""
        chain, base = [entry], None
        for earlier in reversed(index.parts(table.name, entry.day)):
            if earlier.revision < entry.revision:
                if not earlier.delta or (table, earlier) in self._kept:
                    base = earlier
                    break
                chain.append(earlier)
        changes = self.changes(table, chain[::-1])
        try:
            rows = deltas.applied(self.rows(index, table, [base] if base else []), changes)
        except (IndexError, TypeError):
            rows = table.empty()
        if rows.height != entry.row_count:
            raise DamagedError(
                f"the deltas of {table.name} for {entry.day} give no revision {entry.revision}"
            )
        return rows

    def _read(self, index: Index, table: Table, entries: list[Entry]) -> pl.DataFrame:
        sha256, written = self._written.get(table, ("", None))
        if written is not None and [entry.sha256 for entry in entries] == [sha256]:
            return written
        contents = [self.whole(table, entry) for entry in entries]
        if None not in contents:
            return _with_file_ids(table, entries, _decoded(list(filter(None, contents)), table.schema))
        frames = []
        for entry, content in zip(entries, contents, strict=True):
            frames.append(
                _decoded([content], table.schema) if content else self._rebuilt(index, table, entry)
            )
            self._keep(table, [entry], frames[-1])
        return pl.concat(frames)

    def _keep(self, table: Table, entries: list[Entry], rows: pl.DataFrame) -> None:
        if (size := rows.estimated_size()) > _KEPT_BYTES / 2:
            return
        with self._lock:
            self._kept.pop((table, entries[0]), None)
            self._kept[table, entries[0]] = entries, rows, size
            while len(self._kept) > _KEPT_READS or sum(kept[2] for kept in self._kept.values()) > _KEPT_BYTES:
                del self._kept[next(iter(self._kept))]

    def _content(self, path: Path, sha256: str) -> bytes | None:
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return None
        if sha256_of(content) != sha256:
            raise DamagedError(f"{self._layout.named(path)} was altered")
        return content


def _decoded(contents: list[bytes], schema: pl.Schema) -> pl.DataFrame:
    # A part that is older than a column lacks it, and reads as null there.
    return pl.scan_parquet(contents, schema=schema, missing_columns="insert").collect()


def _with_file_ids(table: Table, entries: list[Entry], rows: pl.DataFrame) -> pl.DataFrame:
    if table.kind is None:
        return rows
    if len(entries) <= 1:
        return rows.with_columns(file_id=pl.lit(entries[0].commit if entries else None, pl.Int64))
    files = pl.DataFrame(
        [(entry.commit, entry.row_count) for entry in entries],
        schema={"file_id": pl.Int64, "row_count": pl.Int64},
        orient="row",
    )
    return rows.with_columns(files.select(pl.col("file_id").repeat_by("row_count").explode()))
