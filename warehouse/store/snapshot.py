"""The warehouse as one commit left it. A snapshot never changes, whatever is written meanwhile."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
import polars as pl

from market.settings import Settings
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store import index as log_index
from warehouse.store.disk import DamagedError, Layout, sha256_of
from warehouse.store.log import Commit, read_commit


class Entry(NamedTuple):
    """A committed part. For an input table, `commit` is its file's id."""

    commit: int
    stage: str
    day: date | None
    row_count: int
    sha256: str
    revision: int
    fingerprint: str
    valid_until: datetime | None
    errors: int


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


class Snapshot:
    def __init__(self, layout: Layout, index: pl.DataFrame, settings: Settings) -> None:
        self.layout = layout
        self.index = index
        self.settings = settings
        self.number = log_index.last_commit(index)
        self._parts: dict[str, dict[date | None, list[Entry]]] = {}
        # What an earlier snapshot worked out for each table, and from how many rows of the index.
        self._inherited: dict[str, tuple[int, dict[date | None, list[Entry]]]] = {}

    def followed_by(self, index: pl.DataFrame, settings: Settings) -> "Snapshot":
        """A later state, whose index begins with this one's."""
        later = Snapshot(self.layout, index, settings)
        known = {name: (self.index.height, parts) for name, parts in self._parts.items()}
        later._inherited = self._inherited | known
        return later

    def until(self, commit: int) -> "Snapshot":
        return Snapshot(self.layout, self.index.filter(pl.col("commit") <= commit), self.settings)

    def as_of(self, instant: datetime) -> "Snapshot":
        """What was known then, under the settings last recorded by then."""
        # Always a prefix of the log: a commit under a simulated future was known to the real ones after it.
        last = log_index.last_commit(self.index.filter(pl.col("committed_at") <= instant))
        known = self.until(last).index
        computed = known.filter(pl.col("action") == "compute")
        then = self.seen_by(computed["commit"][-1]) if computed.height else self
        return Snapshot(self.layout, known, then.settings)

    def seen_by(self, number: int) -> "Snapshot":
        """The inputs and settings that a commit was made from."""
        commit = self.commit(number)
        settings = msgspec.convert(commit.settings, Settings)
        return Snapshot(self.layout, self.until(commit.read_commit).index, settings)

    def commit(self, number: int) -> Commit:
        return read_commit(self.layout, number)[0]

    def parts_by_day(self, table: Table) -> dict[date | None, list[Entry]]:
        """Every part that the table ever had, by day, oldest first."""
        if table.name not in self._parts:
            start, earlier = self._inherited.get(table.name, (0, {}))
            rows = self.index.slice(start)
            added = defaultdict(list)
            if rows.height:
                own = rows.filter(rows["table_name"] == table.name)[Entry._fields]
                for entry in map(Entry._make, own.iter_rows()):
                    added[entry.day].append(entry)
            self._parts[table.name] = earlier | {d: earlier.get(d, []) + new for d, new in added.items()}
        return self._parts[table.name]

    def entries(self, table: Table, day: date | None, *, retracted: bool = False) -> list[Entry]:
        """The parts that count: each standing file's for an input, the newest revision for a result."""
        parts = self.parts_by_day(table).get(day, [])
        if table.kind is not None:
            return [entry for entry in parts if retracted or entry.commit not in self.retractions]
        return list({entry.stage: entry for entry in parts}.values())

    def newest(self, table: Table, day: date) -> Entry | None:
        """A result's newest revision for the day."""
        return self.parts_by_day(table).get(day, [None])[-1]

    def last_build(self, asset: str, day: date) -> Entry | None:
        """The last time that the asset computed the day, whether or not its result changed."""
        parts = self.parts_by_day(FINDINGS).get(day, [])
        return next((entry for entry in reversed(parts) if entry.stage == asset), None)

    def days_with_errors(self, asset: str | None = None) -> set[date]:
        """Days on which an error check still withholds something."""
        ever = self.index.filter(pl.col("errors") > 0)["day"].unique()
        builds = (
            entry for day in ever for entry in self.entries(FINDINGS, day) if asset in (None, entry.stage)
        )
        return {build.day for build in builds if build.day and build.errors}

    def has_rows(self, table: Table, day: date | None) -> bool:
        return any(entry.row_count for entry in self.entries(table, day))

    def days(self, table: Table) -> list[date]:
        return sorted(day for day in self.parts_by_day(table) if day and self.has_rows(table, day))

    def read(
        self, table: Table, days: Iterable[date] | None = None, *, retracted: bool = False
    ) -> pl.DataFrame:
        """The rows of the days (default: all), with those that have no day. Inputs gain `file_id`."""
        wanted = [None, *sorted(day for day in (self.parts_by_day(table) if days is None else days) if day)]
        return self.read_entries(
            table, [entry for day in wanted for entry in self.entries(table, day, retracted=retracted)]
        )

    def read_entries(self, table: Table, entries: Sequence[Entry]) -> pl.DataFrame:
        entries = [entry for entry in entries if entry.row_count]
        contents = [self.content(table, entry) for entry in entries]
        rows = table.empty()
        if contents:
            # A part that is older than a column lacks it, and reads as null there.
            rows = pl.scan_parquet(contents, schema=table.schema, missing_columns="insert").collect()
        if table.kind is None:
            return rows
        files = pl.DataFrame(
            [(entry.commit, entry.row_count) for entry in entries],
            schema={"file_id": pl.Int64, "row_count": pl.Int64},
            orient="row",
        )
        return rows.with_columns(files.select(pl.col("file_id").repeat_by("row_count").explode()))

    def stored_columns(self, table: Table, entry: Entry) -> list[str]:
        """The columns that the table had when the part was written."""
        return list(pl.read_parquet_schema(self.content(table, entry))) if entry.row_count else table.names

    @cached_property
    def retractions(self) -> dict[int, datetime]:
        return {detail["file_id"]: when for _, when, detail in self.details("retract")}

    @cached_property
    def files(self) -> dict[int, SourceFile]:
        """Every file ever loaded, by id, oldest first."""
        return {
            number: SourceFile(number, when, self.retractions.get(number), detail)
            for number, when, detail in self.details("load")
        }

    def details(self, action: str) -> list[tuple[int, datetime, dict[str, Any]]]:
        """The number, time and detail of each commit of one kind."""
        commits = self.index.filter(pl.col("table_name").is_null(), pl.col("action") == action)
        return [
            (number, when, msgspec.json.decode(detail))
            for number, when, detail in commits.select("commit", "committed_at", "detail").iter_rows()
        ]

    def content(self, table: Table, entry: Entry) -> bytes:
        """Hashed on every read, so that an altered part can never feed a result."""
        path = self.layout.part(table, entry.day, entry.sha256)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise DamagedError(f"{path.relative_to(self.layout.home).as_posix()} was deleted") from None
        if sha256_of(content) != entry.sha256:
            raise DamagedError(f"{path.relative_to(self.layout.home).as_posix()} was altered")
        return content
