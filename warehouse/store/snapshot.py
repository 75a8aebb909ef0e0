"""The warehouse as one commit left it. A snapshot never changes, whatever is written meanwhile."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from itertools import chain
from typing import Any

import msgspec
import polars as pl

from market.settings import Settings
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store.deltas import POSITION
from warehouse.store.disk import Layout
from warehouse.store.index import Index
from warehouse.store.log import Commit, read_commit
from warehouse.store.parts import PartReader
from warehouse.store.segments import SCHEMA, Detail, Entry, Segment, rows_of


@dataclass(frozen=True)
class SourceFile:
    file_id: int
    loaded_at: datetime
    retracted_at: datetime | None
    # Always has name, sha256, size, kind and options.
    detail: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.detail["name"])

    @property
    def sha256(self) -> str:
        return str(self.detail["sha256"])


class _Files(Mapping[int, SourceFile]):
    def __init__(self, index: Index, retractions: dict[int, datetime]) -> None:
        self._index, self._retractions = index, retractions

    def __getitem__(self, file_id: int) -> SourceFile:
        if (found := self._index.detail("load", file_id)) is None:
            raise KeyError(file_id)
        return SourceFile(file_id, found[0], self._retractions.get(file_id), found[1])

    def __iter__(self) -> Iterator[int]:
        return (number for number, _, _ in self._index.details("load"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return any(self)


class _PartsByDay(Mapping[date | None, list[Entry]]):
    def __init__(self, index: Index, table: str) -> None:
        self._index, self._table = index, table
        self._found: dict[date | None, list[Entry]] = {}

    def __getitem__(self, day: date | None) -> list[Entry]:
        if found := self.on(day):
            return found
        raise KeyError(day)

    def on(self, day: date | None) -> list[Entry]:
        if day not in self._found:
            self._found[day] = self._index.parts(self._table, day)
        return self._found[day]

    def __iter__(self) -> Iterator[date | None]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)

    def __bool__(self) -> bool:
        return any(True for _ in self._index.days(self._table))

    @cached_property
    def _days(self) -> dict[date | None, None]:
        return dict.fromkeys(self._index.days(self._table))


class Snapshot:
    """Asking about a day, a file or the latest commits costs the same however long the log is.

    What reads the whole log says so: keep that off the path of a live bid.
    """

    def __init__(
        self, layout: Layout, log: Index | pl.DataFrame, settings: Settings, reader: PartReader | None = None
    ) -> None:
        self.layout = layout
        self.log = log if isinstance(log, Index) else Index.of(log)
        self.settings = settings
        self.number = self.log.number
        self.reader = reader or PartReader(layout)
        self._parts: dict[str, _PartsByDay] = {}

    def until(self, commit: int) -> "Snapshot":
        return Snapshot(self.layout, self.log.until(commit), self.settings, self.reader)

    def with_commit(self, commit: Commit) -> "Snapshot":
        """As if this commit, which has a later number, came next."""
        added = (*self.log.added, Segment(rows_of([(commit, "")])))
        return Snapshot(self.layout, replace(self.log, added=added), self.settings, self.reader)

    def number_at(self, instant: datetime) -> int:
        """The last commit made by then. One under a simulated future was known to the real ones after it."""
        last = self.last(pl.col("committed_at") <= instant)
        return last["commit"] if last else 0

    def as_of(self, instant: datetime) -> "Snapshot":
        """What was known then, under the settings last recorded by then."""
        known = self.until(self.number_at(instant))
        computed = known.last(pl.col("action") == "compute")
        then = self.seen_by(computed["commit"]) if computed else self
        return Snapshot(self.layout, known.log, then.settings, self.reader)

    def seen_by(self, number: int) -> "Snapshot":
        """The inputs and settings that a commit was made from."""
        commit = self.commit(number)
        settings = msgspec.convert(commit.settings, Settings)
        return Snapshot(self.layout, self.log.until(commit.read_commit), settings, self.reader)

    def commit(self, number: int) -> Commit:
        return read_commit(self.layout, number)[0]

    @cached_property
    def index(self) -> pl.DataFrame:
        """The whole log, in memory: a row for each commit and for each of its parts."""
        return _joined(self.log.frames())

    def where(self, *conditions: pl.Expr) -> pl.DataFrame:
        """The rows of the index that meet the conditions. Reads the whole log, a segment at a time."""
        return _joined(rows.filter(*conditions) for rows in self.log.frames())

    def distinct(self, *columns: str) -> pl.DataFrame:
        """The values that these columns of the index have together. Reads the whole log."""
        return pl.concat(
            rows[columns].unique() for rows in chain([SCHEMA.to_frame()], self.log.frames())
        ).unique()

    def since(self, commit: int) -> pl.DataFrame:
        """The index's rows of the commits after this one."""
        frames = self.log.frames(self.log.sealed.from_commit(commit + 1))
        return _joined(rows.filter(pl.col("commit") > commit) for rows in frames)

    def about(self, tables: Collection[Table], days: Collection[date] | None = None) -> pl.DataFrame:
        """The index's rows of the tables' parts, on some days or all, with any retractions of their files."""
        sealed, names = self.log.sealed, [table.name for table in tables]
        wanted = pl.col("table_name").is_in(names)
        holding = {segment for segment in sealed.segments if not segment.summary.tables.isdisjoint(names)}
        if days is not None:
            wanted &= pl.col("day").is_in(list(days)).fill_null(True)
            holding = {each for name in names for day in (None, *days) for each in sealed.holding(name, day)}
        if any(table.kind is not None for table in tables):
            wanted |= pl.col("action") == "retract"
            holding.update(sealed.retracting)
        frames = self.log.frames(sorted(holding, key=lambda segment: segment.first))
        return _joined(rows.filter(wanted) for rows in frames)

    def first(self, *conditions: pl.Expr) -> dict[str, Any] | None:
        """The oldest row of the index that meets the conditions. Reads no further than that."""
        found = (rows.filter(*conditions) for rows in self.log.frames())
        return next((rows.row(0, named=True) for rows in found if rows.height), None)

    def last(self, *conditions: pl.Expr) -> dict[str, Any] | None:
        """The newest row of the index that meets the conditions. Reads no further back than that."""
        found = (rows.filter(*conditions) for rows in self.log.frames(newest_first=True))
        return next((rows.row(-1, named=True) for rows in found if rows.height), None)

    def parts_by_day(self, table: Table) -> _PartsByDay:
        """Every part that the table ever had, by day, oldest first. Listing the days reads the whole log."""
        if table.name not in self._parts:
            self._parts[table.name] = _PartsByDay(self.log, table.name)
        return self._parts[table.name]

    def entries(self, table: Table, day: date | None, *, retracted: bool = False) -> list[Entry]:
        """The parts that count: each standing file's for an input, the newest revision for a result."""
        parts = self.parts_by_day(table).on(day)
        if table.kind is not None:
            return [entry for entry in parts if retracted or entry.commit not in self.retractions]
        return list({entry.stage: entry for entry in parts}.values())

    def newest(self, table: Table, day: date) -> Entry | None:
        """A result's newest revision for the day."""
        return self.parts_by_day(table).get(day, [None])[-1]

    def last_build(self, asset: str, day: date) -> Entry | None:
        """The last time that the asset computed the day, whether or not its result changed."""
        parts = self.parts_by_day(FINDINGS).on(day)
        return next((entry for entry in reversed(parts) if entry.stage == asset), None)

    def days_with_errors(self, asset: str | None = None) -> set[date]:
        """Days on which an error check still withholds something. Reads the whole log."""
        ever = self.where(pl.col("errors") > 0)["day"].unique()
        builds = (
            entry for day in ever for entry in self.entries(FINDINGS, day) if asset in (None, entry.stage)
        )
        return {build.day for build in builds if build.day and build.errors}

    def has_rows(self, table: Table, day: date | None) -> bool:
        return any(entry.row_count for entry in self.entries(table, day))

    def days(self, table: Table, since: date | None = None) -> list[date]:
        """The days that have rows. Without `since`, reads the whole log."""
        known = {day for day in self.log.days(table.name, since) if day and day >= (since or day)}
        return sorted(day for day in known if self.has_rows(table, day))

    def read(
        self, table: Table, days: Iterable[date] | None = None, *, retracted: bool = False
    ) -> pl.DataFrame:
        """The rows of the days (default: all), with those that have no day. Inputs gain `file_id`."""
        wanted = [None, *sorted(day for day in (self.parts_by_day(table) if days is None else days) if day)]
        return self.read_entries(
            table, [entry for day in wanted for entry in self.entries(table, day, retracted=retracted)]
        )

    def read_entries(self, table: Table, entries: Sequence[Entry]) -> pl.DataFrame:
        return self.reader.rows(self.log, table, entries)

    def stored_columns(self, table: Table, entry: Entry) -> list[str]:
        """The columns that the table had when the part was written."""
        if not entry.row_count:
            return table.names
        content = self.reader.whole(table, entry) or self.reader.delta(table, entry)
        return [name for name in pl.read_parquet_schema(content) if name != POSITION]

    @cached_property
    def retractions(self) -> dict[int, datetime]:
        return {detail["file_id"]: when for _, when, detail in self.log.details("retract")}

    @cached_property
    def files(self) -> Mapping[int, SourceFile]:
        """Every file ever loaded, by id, oldest first. Listing them reads the whole log."""
        return _Files(self.log, self.retractions)

    def newest_files(self) -> Iterator[SourceFile]:
        """Every file, newest first. Reads no further back than it is asked to."""
        return (self.files[number] for number, _, _ in self.log.details("load", newest_first=True))

    def files_of(self, sha256: str) -> list[SourceFile]:
        """The files that had these bytes. Only bytes that are in the archive cost a search of the log."""
        if not self.layout.archived(sha256).exists():
            return []
        loads = self.where(pl.col("action") == "load", pl.col("detail").str.contains(sha256, literal=True))
        return [self.files[number] for number in loads["commit"] if self.files[number].sha256 == sha256]

    def details(self, action: str, after: int = 0) -> list[tuple[int, datetime, Detail]]:
        """The number, time and detail of each commit of one kind: in the whole log, or after a commit."""
        return list(self.log.details(action, after))


def _joined(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([SCHEMA.to_frame(), *frames], rechunk=True)
