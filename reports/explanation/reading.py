"""Reads one state of the warehouse for an explanation, each table and day once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from assets import GRAPH
from intake.combining import ADDED_LINES, lines_behind
from market.units import public_name, stored_places
from reports.tree import Step, line_ranges, revision_step, source_step
from warehouse.engine.asset import Dep
from warehouse.engine.sources import Stored
from warehouse.schema import Table
from warehouse.store import Snapshot

Row = dict[str, Any]


class Reader:
    """A caching reader. With `is_private`, it hides file names and other LSEs' names and load."""

    def __init__(self, snapshot: Snapshot, *, is_private: bool) -> None:
        self.snapshot = snapshot
        self.settings = snapshot.settings
        self.is_private = is_private
        self._read: dict[tuple[Table, date | None], pl.DataFrame] = {}
        self._has_sums: dict[int, bool] = {}
        self._revisions: dict[tuple[Table, date], Step] = {}

    def rows(self, table: Table, day: date | None, **equal: object) -> pl.DataFrame:
        """Return the rows as an asset reads them, without those that were replaced or failed a check."""
        if (table, day) not in self._read:
            self._read[table, day] = Stored(GRAPH, self.snapshot).rows(Dep(table), [day] if day else [])
        rows = self._read[table, day]
        return rows.filter(**equal) if equal else rows

    def row(self, table: Table, day: date | None, **equal: object) -> Row | None:
        rows = self.rows(table, day, **equal)
        return rows.row(0, named=True) if rows.height else None

    def revision(self, table: Table, day: date) -> Step:
        if (table, day) not in self._revisions:
            self._revisions[table, day] = revision_step(self.snapshot, table, day)
        return self._revisions[table, day]

    def place(self, row: Mapping[str, Any]) -> str:
        lines = self.lines(row)
        noun = "lines" if len(lines) > 1 else "line"
        return f"{self._file_name(row['file_id'])}, {noun} {line_ranges(lines, in_full=True)}"

    def lines(self, row: Mapping[str, Any]) -> list[int]:
        """The lines behind an input row: several if they were added up or averaged."""
        file_id, line = row["file_id"], row["line"]
        if file_id not in self._has_sums:
            self._has_sums[file_id] = any(
                part.table == ADDED_LINES.name for part in self.snapshot.commit(file_id).parts
            )
        hour = row.get("datetime_beginning_utc")
        return lines_behind(self.snapshot, file_id, [line], hour) if self._has_sums[file_id] else [line]

    def _file_name(self, file_id: int) -> str:
        return f"file {file_id}" if self.is_private else self.snapshot.files[file_id].name

    def sources(self, rows: Iterable[Mapping[str, Any]]) -> list[Step]:
        """A step for each file that these input rows came from. One row's lines are all listed."""
        lines, rows = defaultdict[int, list[int]](list), list(rows)
        for row in rows:
            lines[row["file_id"]] += self.lines(row)
        return [self._source(file_id, lines[file_id], len(rows) == 1) for file_id in sorted(lines)]

    def _source(self, file_id: int, lines: list[int], in_full: bool) -> Step:
        step = source_step(self.snapshot, file_id, lines, in_full=in_full)
        name = self._file_name(file_id)
        text = step.text.replace(f": {step.facts['file']},", f": {name},", 1)
        return Step(text, facts=step.facts | {"file": name})


def facts(row: Mapping[str, Any], *names: str) -> Row:
    """Return the named values (by default, all) under their public names and in public units."""
    return {public_name(name): _scaled(row[name], stored_places(name)) for name in names or row}


def _scaled(value: Any, places: int) -> Any:
    return Decimal(value).scaleb(-places) if places and value is not None else value
