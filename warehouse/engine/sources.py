"""Where an asset's inputs come from: the store as it stands, or a preview that computes in memory."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime

import polars as pl

from market.calendar import FIRST_DAY
from warehouse.engine.asset import Asset, Dep, Inputs
from warehouse.engine.freshness import Freshness, failed_checks, table_read
from warehouse.engine.graph import Graph
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store import Snapshot

# Enough for the full market to be computed in well under a gigabyte.
CHUNK_DAYS = 31


def chunks(days: Sequence[date], size: int = CHUNK_DAYS) -> list[list[date]]:
    return [list(days[start : start + size]) for start in range(0, len(days), size)]


def without(rows: pl.DataFrame, failed: pl.DataFrame) -> pl.DataFrame:
    """The rows outside the failed zones and days. A failure with no zone takes the whole day."""
    if failed.is_empty():
        return rows
    whole_days = failed.filter(pl.col("zone").is_null()) if "zone" in rows.columns else failed
    rows = rows.join(whole_days, on="operating_day", how="anti", maintain_order="left")
    if "zone" not in rows.columns:
        return rows
    return rows.join(failed, on=["operating_day", "zone"], how="anti", maintain_order="left")


def errors_in(findings: pl.DataFrame) -> pl.DataFrame:
    return findings.filter(pl.col("severity") == "error").select("operating_day", "zone").unique()


class Stored:
    """Inputs as the store holds them."""

    def __init__(self, graph: Graph, snapshot: Snapshot) -> None:
        self.graph = graph
        self.snapshot = snapshot
        self.settings = snapshot.settings

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame:
        table = dep.table
        if dep.every_revision:
            return self._revisions(table, days)
        if table.kind is None:
            pinned = [day for day in days if self._is_pinned(dep, day)]
            rows = self.result(table, [day for day in days if day not in pinned])
            if dep.pinned_by and pinned:
                rows = pl.concat([rows, table.conform(self.snapshot.read(dep.pinned_by, pinned))])
            return rows
        rows = self._loaded(table, days, retracted=dep.with_retracted)
        if dep.unchecked:
            return rows
        if dep.with_retracted:
            rows = rows.with_columns(is_retracted=pl.col("file_id").is_in(list(self.snapshot.retractions)))
        failed = [entry for day in days if (entry := failed_checks(self.graph, self.snapshot, dep, day))]
        return without(table.newest(rows), errors_in(self.snapshot.read_entries(FINDINGS, failed)))

    def result(self, table: Table, days: Sequence[date]) -> pl.DataFrame:
        return self.snapshot.read(table, days)

    def files_with(self, option: str, file_ids: Iterable[int], kind: str | None = None) -> list[int]:
        files = filter(None, map(self.snapshot.files.get, file_ids))
        return [
            file.file_id
            for file in files
            if file.detail["options"].get(option) and kind in (None, file.detail["kind"])
        ]

    def _revisions(self, table: Table, days: Sequence[date]) -> pl.DataFrame:
        entries = [entry for day in days for entry in self.snapshot.parts_by_day(table).get(day, ())]
        revisions = [entry.revision for entry in entries for _ in range(entry.row_count)]
        return self.snapshot.read_entries(table, entries).with_columns(
            revision=pl.Series(revisions, dtype=pl.Int64)
        )

    def _loaded(self, table: Table, days: Sequence[date], *, retracted: bool) -> pl.DataFrame:
        return self.snapshot.read(table, days, retracted=retracted)

    def _is_pinned(self, dep: Dep, day: date) -> bool:
        return table_read(self.snapshot, dep, day) is not dep.table


class Preview(Stored):
    """What a run would give now. Stale days are computed in memory, and nothing is stored.

    `added` stands in for one more loaded file, whose `file_id` is `added_file_id`. Results in `disregard`
    are taken to be empty, which is how a restatement sets postings and receipts aside.
    """

    def __init__(
        self,
        graph: Graph,
        snapshot: Snapshot,
        as_of: datetime,
        *,
        added: Mapping[Table, pl.DataFrame] | None = None,
        disregard: Iterable[Table] = (),
    ) -> None:
        super().__init__(graph, snapshot)
        self.as_of = as_of
        self.added_file_id = snapshot.number + 1
        self._added = added or {}
        self._disregard = set(disregard)
        self._freshness = Freshness(graph, snapshot, as_of)
        self._computed: dict[Table, dict[date, pl.DataFrame]] = {}

    def result(self, table: Table, days: Sequence[date]) -> pl.DataFrame:
        """A result table's rows for the days."""
        asset = self.graph.producers.get(table)
        if table in self._disregard:
            return table.empty()
        if asset is None:
            return super().result(table, days)
        computed = self._computed.setdefault(table, {})
        differs = self._differs(asset)
        stale = [
            day for day in days if (differs and day >= FIRST_DAY) or self._freshness.is_stale(asset, day)
        ]
        for chunk in chunks([day for day in stale if day not in computed]):
            self._compute(asset, chunk)
        stored = super().result(table, sorted(set(days) - set(stale)))
        return pl.concat([stored, *(computed[day] for day in stale)])

    def _revisions(self, table: Table, days: Sequence[date]) -> pl.DataFrame:
        return super()._revisions(table, [] if table in self._disregard else days)

    def _compute(self, asset: Asset, days: list[date]) -> None:
        tables = asset.compute(Inputs(asset, self, days, self.as_of)).tables
        # A run withholds rows that break their declaration, and so must a preview of it.
        failed = pl.concat(
            rows.filter(~table.is_valid()).select(
                "operating_day", zone=pl.col("zone") if "zone" in rows else pl.lit(None, pl.String)
            )
            for table, rows in tables.items()
        )
        for table, rows in tables.items():
            by_day = without(rows, failed).partition_by("operating_day", as_dict=True)
            self._computed.setdefault(table, {}).update(
                {day: by_day.get((day,), rows.clear()) for day in days}
            )

    def _differs(self, asset: Asset) -> bool:
        """Whether this preview's own changes reach the asset."""
        return any(
            dep.table in self._added
            or not self._disregard.isdisjoint({dep.table, dep.pinned_by})
            or ((upstream := self.graph.producer(dep)) is not None and self._differs(upstream))
            for dep in self._freshness.deps(asset)
        )

    def _loaded(self, table: Table, days: Sequence[date], *, retracted: bool) -> pl.DataFrame:
        rows = super()._loaded(table, days, retracted=retracted)
        if table not in self._added:
            return rows
        added = table.conform(self._added[table]).with_columns(file_id=pl.lit(self.added_file_id, pl.Int64))
        if table.is_daily:
            added = added.filter(pl.col("operating_day").is_in(days).fill_null(True))
        return pl.concat([rows, added])

    def _is_pinned(self, dep: Dep, day: date) -> bool:
        return dep.pinned_by not in self._disregard and super()._is_pinned(dep, day)
