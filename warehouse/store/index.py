"""The index: the log's rows in Parquet, for speed and for the views. It can always be rebuilt.

A commit rewrites only the head, which holds the newest rows. Older ones lie in sealed segments, and a summary
says which of those hold a day, so neither a commit nor a day's look-up slows as the log grows.
"""

import contextlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

import msgspec
import polars as pl

from warehouse.store.disk import DamagedError, Layout
from warehouse.store.log import Commit, read_commit
from warehouse.store.segments import (
    SCHEMA,
    Detail,
    Entry,
    SealedSegment,
    Segment,
    Summary,
    read_rows,
    rows_of,
    write_rows,
)

# A few days of a live market.
SEGMENT_ROWS = 4096
_COMMITS_AT_ONCE = 1000


class Sealed:
    """The sealed segments, oldest first."""

    def __init__(self, segments: Sequence[SealedSegment] = (), *, is_saved: bool = True) -> None:
        self.segments = segments
        self.is_saved = is_saved

    def holding(self, table: str, day: date | None) -> list[SealedSegment]:
        if day is None:
            return [segment for segment in self._undated if table in segment.summary.undated]
        return [segment for segment in self._by_day.get(day, ()) if table in segment.summary.tables]

    def from_commit(self, number: int) -> Sequence[SealedSegment]:
        return self.segments[bisect_left(self.segments, number, key=lambda segment: segment.last) :]

    @cached_property
    def retracting(self) -> list[SealedSegment]:
        return [segment for segment in self.segments if segment.summary.retractions]

    @cached_property
    def _undated(self) -> list[SealedSegment]:
        return [segment for segment in self.segments if segment.summary.undated]

    @cached_property
    def _by_day(self) -> dict[date, list[SealedSegment]]:
        found = defaultdict(list)
        for segment in self.segments:
            for day in segment.summary.days:
                found[day].append(segment)
        return found


@dataclass(frozen=True, eq=False)
class Index:
    """The commits up to `cut`, and any that are `added` to them in memory."""

    sealed: Sealed
    head: Segment
    cut: int
    added: tuple[Segment, ...] = ()

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "Index":
        head = Segment(rows)
        return cls(Sealed(), head, head.last)

    @property
    def number(self) -> int:
        return self.added[-1].last if self.added else self.cut

    def until(self, number: int) -> "Index":
        added = tuple(segment for segment in self.added if segment.last <= number)
        return replace(self, cut=max(0, min(number, self.cut)), added=added)

    def parts(self, table: str, day: date | None) -> list[Entry]:
        found = []
        for segment, last in self._visible(self.sealed.holding(table, day)):
            entries = segment.parts_on(table, day)
            found += entries if segment.last <= last else [each for each in entries if each.commit <= last]
        return found

    def days(self, table: str, since: date | None = None) -> Iterator[date | None]:
        """Each day on which the table has a part, at least once, and perhaps some before `since`."""
        holding = (
            segment
            for segment in self.sealed.segments
            if table in segment.summary.tables
            and (since is None or max(segment.summary.days, default=date.min) >= since)
        )
        for segment, last in self._visible(holding):
            yield from (day for day, entries in segment.parts(table).items() if entries[0].commit <= last)

    def details(
        self, action: str, after: int = 0, *, newest_first: bool = False
    ) -> Iterator[tuple[int, datetime, Detail]]:
        among = self.sealed.retracting if action == "retract" else self.sealed.from_commit(after + 1)
        order = -1 if newest_first else 1
        for segment, last in list(self._visible(each for each in among if action in each.summary.actions))[
            ::order
        ]:
            yield from [(n, *rest) for n, rest in segment.details(action).items() if after < n <= last][
                ::order
            ]

    def closed_days(self) -> set[date]:
        visible = self._visible(self.sealed.segments)
        return {date.fromisoformat(day) for segment, last in visible for day in segment.closed(last)}

    def detail(self, action: str, number: int) -> tuple[datetime, Detail] | None:
        for segment, last in self._visible(self.sealed.from_commit(number)[:1]):
            if segment.first <= number <= min(segment.last, last):
                return segment.details(action).get(number)
        return None

    def frames(
        self, among: Iterable[SealedSegment] | None = None, *, newest_first: bool = False
    ) -> Iterator[pl.DataFrame]:
        """The rows, a segment at a time: those of every sealed one or of the ones given, and the head's."""
        visible = list(self._visible(self.sealed.segments if among is None else among))
        for segment, last in reversed(visible) if newest_first else visible:
            rows = segment.rows()
            yield rows if segment.last <= last else rows.head(rows["commit"].search_sorted(last, "right"))

    def _visible(self, sealed: Iterable[SealedSegment]) -> Iterator[tuple[Segment, int]]:
        """Each segment with the last commit of it that counts."""
        yield from ((segment, self.cut) for segment in (*sealed, self.head) if segment.first <= self.cut)
        yield from ((segment, segment.last) for segment in self.added)


def read(layout: Layout) -> Index | None:
    """The stored index, unless its head or summary is gone or unreadable."""
    # The head first: it is written last, so the summary is then at least as new.
    if (rows := read_rows(layout.index)) is None:
        return None
    head = Segment(rows)
    try:
        listed = (
            msgspec.json.decode(layout.summary.read_bytes(), type=list[Summary]) if head.first > 1 else []
        )
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    listed = [summary for summary in listed if summary.last < head.first]
    if [1, *(each.last + 1 for each in listed)] != [*(each.first for each in listed), head.first]:
        return None
    return Index(Sealed([SealedSegment(layout, summary) for summary in listed]), head, head.last)


def caught_up(layout: Layout, index: Index) -> Index:
    """The index with every commit made since; the same object if there is none."""
    number = index.number
    if number and not layout.commit(number).exists():
        raise DamagedError(f"log/{layout.commit(number).name} was deleted")
    while layout.commit(number + 1).exists():
        added: list[tuple[Commit, str]] = []
        while len(added) < _COMMITS_AT_ONCE and layout.commit(number + 1).exists():
            number += 1
            added.append(read_commit(layout, number))
        index = extended(layout, index, rows_of(added))
    # Going on past a gap would hide the commits after it, and then overwrite them.
    if layout.commit(number + 2).exists() and not layout.commit(number + 1).exists():
        raise DamagedError(f"log/{layout.commit(number + 1).name} was deleted")
    return index


def extended(layout: Layout, index: Index, rows: pl.DataFrame) -> Index:
    """The index with the rows of the commits that follow it."""
    head = index.head.followed_by(rows)
    return _sealing(layout, Index(index.sealed, head, head.last))


def write(layout: Layout, index: Index) -> Index:
    """Under the lock. The head goes last, so a reader finds every segment that it leaves out."""
    index = _sealing(layout, index)
    if not index.sealed.is_saved:
        for segment in index.sealed.segments:
            segment.save()
        summaries = [segment.summary for segment in index.sealed.segments]
        layout.write(layout.summary, msgspec.json.encode(summaries))
        index.sealed.is_saved = True
    write_rows(layout, layout.index, index.head.rows())
    return index


def restore_segments(layout: Layout, index: Index) -> None:
    """Write again any segment that is gone, as the views would silently do without it."""
    present = {path.name for path in layout.summary.parent.glob("*")}
    if layout.segment(0).name not in present:
        # DuckDB cannot make a view over a pattern that matches no file.
        write_rows(layout, layout.segment(0), SCHEMA.to_frame())
    for segment in index.sealed.segments:
        if f"{segment.first:09d}.parquet" not in present:
            write_rows(layout, layout.segment(segment.first), segment.rows())


def _sealing(layout: Layout, index: Index) -> Index:
    """Moves full segments out of the head, which always keeps the newest commit."""
    rows, full = index.head.rows(), []
    while rows.height > SEGMENT_ROWS and (last := rows["commit"][SEGMENT_ROWS - 1]) < index.head.last:
        own = rows.head(rows["commit"].search_sorted(last, "right"))
        full.append(SealedSegment(layout, Segment(own).summarized(), own))
        # In a folder that cannot be written to, the rows stay in memory.
        with contextlib.suppress(OSError):
            full[-1].save()
        rows = rows.slice(own.height)
    if not full:
        return index
    return Index(Sealed([*index.sealed.segments, *full], is_saved=False), Segment(rows), index.cut)
