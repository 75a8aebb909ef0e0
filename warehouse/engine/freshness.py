"""Which days of which assets are missing or stale, judged from the log without reading any results."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cache

import msgspec
import polars as pl

from market.calendar import FIRST_DAY, shift
from market.deadlines import last_open_day
from warehouse.engine.asset import Asset, Dep
from warehouse.engine.graph import Graph
from warehouse.schema import Table
from warehouse.store import Entry, Snapshot
from warehouse.store.disk import sha256_of

# A commit's `read_commit` fixes all of its inputs. Naming each file of a live day would grow with the square.
FILES_NAMED = 16


def table_read(snapshot: Snapshot, dep: Dep, day: date) -> Table:
    return dep.pinned_by if dep.pinned_by and snapshot.has_rows(dep.pinned_by, day) else dep.table


def failed_checks(graph: Graph, snapshot: Snapshot, dep: Dep, day: date) -> Entry | None:
    """The entry of an input table's checks for the day, if any of them found an error."""
    asset = graph.producer(dep)
    built = snapshot.last_build(asset.name, day) if asset and asset.is_raw else None
    return built if built and built.errors else None


class Freshness:
    def __init__(self, graph: Graph, snapshot: Snapshot, as_of: datetime) -> None:
        self.graph = graph
        self.snapshot = snapshot
        self.as_of = as_of
        self.last_day = last_open_day(as_of, snapshot.settings)
        self._settings = msgspec.json.encode(snapshot.settings.recorded(), order="sorted")
        # The same questions come up for every day whose window covers a day.
        self.deps = cache(self._deps)
        self.is_stale = cache(self._is_stale)
        self._marks = cache(self._day_marks)
        self._undated = cache(self._undated_rows)

    def fingerprint(self, asset: Asset, day: date, *, everything: bool = False) -> str:
        """A hash of all that the day's result depends on."""
        marks = [
            (self._undated_mark(dep, day), [self._marks(dep, read) for read in dep.days_for([day])])
            for dep in self.deps(asset)
            if dep.makes_stale or everything
        ]
        return sha256_of(msgspec.json.encode([asset.code_version, marks]) + self._settings)[:32]

    def has_stale_inputs(self, asset: Asset, day: date) -> bool:
        return any(self.is_stale(upstream, read) for upstream, read in self._upstream(asset, [day]))

    def revisions_read(self, asset: Asset, days: Iterable[date]) -> dict[str, dict[str, list[int]]]:
        """For the log: each input's revision, or its newest files' ids, day by day."""
        read: dict[str, dict[str, list[int]]] = {}
        for dep in self.deps(asset):
            for day in (None, *dep.days_for(days)):
                table = table_read(self.snapshot, dep, day) if day else dep.table
                if entries := self.snapshot.entries(table, day):
                    numbers = [entry.revision or entry.commit for entry in entries[-FILES_NAMED:]]
                    read.setdefault(table.name, {})[str(day or "any day")] = numbers
        return read

    def plan(self, wanted: dict[Asset, set[date]]) -> dict[Asset, list[date]]:
        """The stale days among those wanted and all that they depend on, in the order to compute them."""
        needed = {asset: set(days) for asset, days in wanted.items()}
        plan = {}
        for asset in reversed(self.graph.in_order(self.snapshot.settings)):
            if stale := sorted(day for day in needed.get(asset, ()) if self.is_stale(asset, day)):
                plan[asset] = stale
                for upstream, day in self._upstream(asset, stale):
                    needed.setdefault(upstream, set()).add(day)
        return dict(reversed(plan.items()))

    def outstanding(self, days: Iterable[date] | None = None) -> dict[Asset, set[date]]:
        """Every missing or stale day: among some days, or from the first partition to the last."""
        among = None if days is None else {day for day in days if FIRST_DAY <= day <= self.last_day}
        assets = [asset for asset in self.graph.in_order(self.snapshot.settings) if asset.withholds]
        known = dict.fromkeys(assets, among) if among is not None else self._candidates(assets)
        stale = {asset: {day for day in known[asset] if self.is_stale(asset, day)} for asset in assets}
        return {asset: own for asset, own in stale.items() if own}

    def _candidates(self, assets: list[Asset]) -> dict[Asset, set[date]]:
        """The days that each asset has computed, or has an input for."""
        log = self.snapshot.distinct("action", "stage", "day").drop_nulls()
        dated = set(log.filter(action="load")["day"])
        candidates: dict[Asset, set[date]] = {}
        for asset in assets:
            days = set(log.filter(stage=asset.name)["day"])
            for dep in self.deps(asset):
                if dep.triggers:
                    upstream = self.graph.producer(dep)
                    filled = candidates[upstream] if upstream else set(self.snapshot.days(dep.table))
                    if self.snapshot.has_rows(dep.table, None):
                        filled = filled | dated
                    first, last = dep.window
                    days |= {shift(day, -offset) for day in filled for offset in range(first, last + 1)}
            candidates[asset] = {day for day in days if FIRST_DAY <= day <= self.last_day}
        return candidates

    def _deps(self, asset: Asset) -> Sequence[Dep]:
        return asset.deps(self.snapshot.settings)

    def _is_stale(self, asset: Asset, day: date) -> bool:
        built = self.snapshot.last_build(asset.name, day)
        if built is None:
            triggering = (dep for dep in self.deps(asset) if dep.triggers)
            return day >= FIRST_DAY and any(self._may_have_rows(dep, day) for dep in triggering)
        return (
            (built.valid_until is not None and built.valid_until <= self.as_of)
            or built.fingerprint != self.fingerprint(asset, day)
            or self.has_stale_inputs(asset, day)
        )

    def _upstream(self, asset: Asset, days: list[date]) -> list[tuple[Asset, date]]:
        return [
            (upstream, day)
            for dep in self.deps(asset)
            if (upstream := self.graph.producer(dep))
            for day in dep.days_for(days)
            if table_read(self.snapshot, dep, day) is dep.table
        ]

    def _may_have_rows(self, dep: Dep, day: date) -> bool:
        upstream = self.graph.producer(dep) if dep.table.kind is None else None
        if any(
            self.snapshot.has_rows(dep.table, read) or (upstream and self.is_stale(upstream, read))
            for read in dep.days_for([day])
        ):
            return True
        if not self.snapshot.has_rows(dep.table, None):
            return False
        return dep.relevant is None or dep.relevant(self._undated(dep.table), day).height > 0

    def _day_marks(self, dep: Dep, day: date) -> str:
        table = table_read(self.snapshot, dep, day)
        failed = failed_checks(self.graph, self.snapshot, dep, day)
        marks = [
            entry.sha256 if table.kind is None else str(entry.commit)
            for entry in self.snapshot.entries(table, day)
        ]
        return " ".join([*marks, failed.sha256] if failed else marks)

    def _undated_mark(self, dep: Dep, day: date) -> str:
        entries = self.snapshot.entries(dep.table, None)
        if not entries or dep.relevant is None:
            return " ".join(str(entry.commit) for entry in entries)
        relevant = dep.relevant(self._undated(dep.table), day).drop("file_id", "line", strict=False)
        return sha256_of(relevant.sort(pl.all()).write_csv().encode()) if relevant.height else ""

    def _undated_rows(self, table: Table) -> pl.DataFrame:
        return table.newest(self.snapshot.read(table, []))
