"""The log as rows, and a run of consecutive commits' rows: what the index is made of."""

import contextlib
import io
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import polars as pl

from market.calendar import INSTANT
from warehouse.store.disk import Layout
from warehouse.store.log import Commit, read_commit

# Each commit has one row with no table, which carries its hash and detail, and one row per part.
SCHEMA = pl.Schema(
    {
        "commit": pl.Int64(),
        "committed_at": INSTANT,
        "action": pl.String(),
        "stage": pl.String(),
        "run_id": pl.String(),
        "table_name": pl.String(),
        "day": pl.Date(),
        "row_count": pl.Int64(),
        "sha256": pl.String(),
        "revision": pl.Int64(),
        "fingerprint": pl.String(),
        "valid_until": INSTANT,
        "errors": pl.Int64(),
        "delta": pl.String(),
        "detail": pl.String(),
        "by": pl.String(),
        "simulated": pl.Boolean(),
    }
)
_ADDED_SINCE_FORMAT_1 = {"delta": "", "by": None, "simulated": None}

Detail = dict[str, Any]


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
    delta: str = ""


class Summary(msgspec.Struct, frozen=True, omit_defaults=True):
    """Enough about a segment to leave it unread, unless one of its days or commits is asked for."""

    first: int
    last: int
    days: frozenset[date]
    tables: frozenset[str]
    actions: frozenset[str]
    # These two bear on every day.
    undated: dict[str, list[Entry]] = {}
    retractions: dict[int, tuple[datetime, Detail]] = {}
    # The market day asks these of every day that it ever had, to find what it still owes.
    posted: dict[str, list[Entry]] = {}
    closed: frozenset[str] = frozenset()


def rows_of(commits: Iterable[tuple[Commit, str]]) -> pl.DataFrame:
    """From commits, each with the hash of its file."""
    rows: list[tuple[Any, ...]] = []
    for commit, sha256 in commits:
        start = (commit.number, commit.committed_at, commit.action, commit.stage, commit.run_id)
        end = (commit.by or None, commit.simulated)
        detail = msgspec.json.encode(commit.detail).decode()
        rows.append((*start, None, None, 0, sha256, 0, "", None, 0, "", detail, *end))
        rows += [(*start, *msgspec.structs.astuple(part), None, *end) for part in commit.parts]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def read_rows(path: Path) -> pl.DataFrame | None:
    """A file of the index, unless it is gone or unreadable."""
    try:
        rows = pl.read_parquet(path.read_bytes())
        if rows.schema != SCHEMA:
            rows = rows.with_columns(
                pl.lit(value, SCHEMA[name]).alias(name)
                for name, value in _ADDED_SINCE_FORMAT_1.items()
                if name not in rows
            ).select(SCHEMA.names())
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    return rows if rows.schema == SCHEMA else None


def write_rows(layout: Layout, path: Path, rows: pl.DataFrame) -> None:
    content = io.BytesIO()
    rows.write_parquet(content, compression="lz4", statistics=False)
    layout.write(path, content.getvalue())


class Segment:
    """Rows in memory. They never change, so what is worked out from them is kept."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows: pl.DataFrame | None = rows
        self.first: int = rows["commit"][0] if rows.height else 1
        self.last: int = rows["commit"][-1] if rows.height else 0
        self._parts: dict[str, dict[date | None, list[Entry]]] = {}
        self._details: dict[str, dict[int, tuple[datetime, Detail]]] = {}

    def rows(self) -> pl.DataFrame:
        assert self._rows is not None
        return self._rows

    def parts(self, table: str) -> dict[date | None, list[Entry]]:
        if table not in self._parts:
            rows = self.rows()
            own = rows[Entry._fields].filter(rows["table_name"] == table)
            self._parts[table] = _by_day(map(Entry._make, own.iter_rows()))
        return self._parts[table]

    def parts_on(self, table: str, day: date | None) -> list[Entry]:
        return self.parts(table).get(day, [])

    def details(self, action: str) -> dict[int, tuple[datetime, Detail]]:
        """The time and detail of each commit of one kind, by number."""
        if action not in self._details:
            rows = self.rows()
            own = rows["commit", "committed_at", "detail"].filter(
                rows["table_name"].is_null() & (rows["action"] == action)
            )
            self._details[action] = {
                n: (when, msgspec.json.decode(text)) for n, when, text in own.iter_rows()
            }
        return self._details[action]

    def closed(self, last: int | None = None) -> frozenset[str]:
        """The days that its receipts closed, up to a commit."""
        details = (detail for n, (_, detail) in self.details("receipt").items() if n <= (last or n))
        return frozenset(day for detail in details for day in detail.get("closed", ()))

    def followed_by(self, rows: pl.DataFrame) -> "Segment":
        """Carries over what was worked out, so that a commit costs no more than its own rows."""
        longer = Segment(pl.concat([self.rows(), rows], rechunk=True))
        longer._parts, longer._details = dict(self._parts), dict(self._details)
        added: dict[str, dict[date | None, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        for row in rows.iter_rows(named=True):
            if row["table_name"] in longer._parts:
                added[row["table_name"]][row["day"]].append(Entry._make(map(row.get, Entry._fields)))
            elif row["table_name"] is None and row["action"] in longer._details:
                own = {row["commit"]: (row["committed_at"], msgspec.json.decode(row["detail"]))}
                longer._details[row["action"]] = longer._details[row["action"]] | own
        for table, days in added.items():
            known = longer._parts[table]
            longer._parts[table] = known | {day: known.get(day, []) + new for day, new in days.items()}
        return longer

    def summarized(self) -> Summary:
        parts = self.rows().drop_nulls("table_name")
        undated = parts.filter(pl.col("day").is_null())["table_name"].unique()
        posted = parts.filter(action="post")["table_name"].unique()
        return Summary(
            self.first,
            self.last,
            frozenset(parts["day"].drop_nulls().unique()),
            frozenset(parts["table_name"].unique()),
            frozenset(self.rows()["action"].unique()),
            {table: self.parts_on(table, None) for table in undated},
            self.details("retract"),
            {table: list(chain(*self.parts(table).values())) for table in posted},
            self.closed(),
        )


class SealedSegment(Segment):
    """A full segment, which lies in a file of its own and is read only when needed."""

    def __init__(self, layout: Layout, summary: Summary, rows: pl.DataFrame | None = None) -> None:
        self.summary, self.first, self.last = summary, summary.first, summary.last
        self._layout, self._rows = layout, rows
        self._parts, self._details = {}, {"retract": summary.retractions}

    def rows(self) -> pl.DataFrame:
        unsaved = self._rows
        return _read(self) if unsaved is None else unsaved

    def parts(self, table: str) -> dict[date | None, list[Entry]]:
        if table in self.summary.posted and table not in self._parts:
            self._parts[table] = _by_day(self.summary.posted[table])
        return super().parts(table)

    def parts_on(self, table: str, day: date | None) -> list[Entry]:
        return super().parts_on(table, day) if day else self.summary.undated.get(table, [])

    def closed(self, last: int | None = None) -> frozenset[str]:
        return super().closed(last) if last and last < self.last else self.summary.closed

    def save(self) -> None:
        """Needs no lock, since every process cuts the log into the same segments."""
        if (unsaved := self._rows) is not None:
            write_rows(self._layout, self._layout.segment(self.first), unsaved)
            self._rows = None


def _by_day(entries: Iterable[Entry]) -> dict[date | None, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        found[entry.day].append(entry)
    return dict(found)


@lru_cache(maxsize=8)
def _read(segment: SealedSegment) -> pl.DataFrame:
    layout, numbers = segment._layout, range(segment.first, segment.last + 1)
    rows = read_rows(layout.segment(segment.first))
    if rows is None or rows.is_empty() or rows["commit"][-1] != segment.last:
        rows = rows_of(read_commit(layout, number) for number in numbers)
        with contextlib.suppress(OSError):
            write_rows(layout, layout.segment(segment.first), rows)
    return rows
