"""Finds the state of the warehouse that a limit or a verdict came from, whatever was loaded since."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import polars as pl

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from intake.kinds.bids import RAW_BIDS
from intake.names import LSE_NAMES
from reports.explanation.reading import Reader, Row
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot

_BIDDING = [table.name for table in (RAW_BIDS, LSE_NAMES, RECEIPTS, *screening_results.tables)]


@dataclass(frozen=True)
class Basis:
    """Where a day's limits in one zone are to be read."""

    day: date
    reader: Reader
    # Who posted the day and when; None if it is not posted.
    posting: Row | None


class States:
    def __init__(self, snapshot: Snapshot, now: datetime, *, is_private: bool) -> None:
        self.present = Reader(snapshot, is_private=is_private)
        self.freshness = Freshness(GRAPH, snapshot, now)
        self._snapshot = snapshot
        self._readers: dict[int, Reader] = {}
        self._eras: dict[int, Reader] = {}
        self._bases: dict[tuple[Reader, date, str, int | None], Basis] = {}

    def last_run(self, asset: Asset, day: date) -> Reader:
        """Return a reader of the state that the day was built from: the present, unless the day is stale."""
        run = self._snapshot.last_build(asset.name, day)
        return self._at(run.commit) if run and self.freshness.is_stale(asset, day) else self.present

    def receipt(self, day: date, position: int) -> int:
        """The commit that gave the day's receipt at this position. Receipts are only ever appended."""
        entries = self._snapshot.parts_by_day(RECEIPTS)[day]
        return entries[bisect_right(entries, position, key=lambda entry: entry.row_count)].commit

    def at_receipt(self, commit: int) -> Reader:
        """Return a reader of the state at a receipt. Receipts with only bids between them share one."""
        era = bisect_right(self._changes, commit)
        if era not in self._eras:
            self._eras[era] = self._at(commit)
        return self._eras[era]

    def basis(self, reader: Reader, day: date, zone: str, revision: int | None = None) -> Basis:
        """Return where to read the day's limits: as at its posting if `reader` sees one, else in `reader`."""
        if (reader, day, zone, revision) not in self._bases:
            self._bases[reader, day, zone, revision] = self._basis(reader, day, zone, revision)
        return self._bases[reader, day, zone, revision]

    def _basis(self, reader: Reader, day: date, zone: str, revision: int | None) -> Basis:
        entries = reader.snapshot.parts_by_day(POSTED_LIMITS).get(day)
        if not entries:
            return Basis(day, reader, None)
        entries = entries[: revision or None]
        made, posted = entries[-1], reader.snapshot.read_entries(POSTED_LIMITS, entries[-1:])
        own = posted.filter(zone=zone)
        # A zone with a late forecast is added by a later commit, which carries the other zones over.
        for earlier in reversed(entries[:-1] if own.height else []):
            if not reader.snapshot.read_entries(POSTED_LIMITS, [earlier]).filter(zone=zone).equals(own):
                break
            made = earlier
        posting = own if own.height else posted.sort("posted_at")
        return Basis(day, self._at(made.commit), posting.row(-1, named=True))

    def _at(self, commit: int) -> Reader:
        """Return a reader of the commit's inputs together with the rows that it stored."""
        if commit not in self._readers:
            then = self._snapshot.seen_by(commit).with_commit(self._snapshot.commit(commit))
            self._readers[commit] = Reader(then, is_private=self.present.is_private)
        return self._readers[commit]

    @cached_property
    def _changes(self) -> list[int]:
        """The commits that did more than load, screen or receipt bids."""
        is_bidding = pl.col("table_name").is_in(_BIDDING) | pl.col("stage").is_in(_BIDDING)
        changes = self._snapshot.where(~is_bidding | (pl.col("action") == "retract"))
        return changes["commit"].unique().sort().to_list()
