"""A graph of assets: its tables and views, and what depends on what."""

import pkgutil
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from graphlib import TopologicalSorter
from importlib import import_module

from market.settings import Settings
from warehouse.engine.asset import Asset, Dep
from warehouse.findings import FINDINGS, QUALITY_RESULTS
from warehouse.log_views import FILES, REVISIONS
from warehouse.schema import Column, Table, View


class Graph:
    def __init__(self, declared: Iterable[object]) -> None:
        """From assets, tables and views, in any order. Anything else is ignored."""
        found = [*declared, FINDINGS, QUALITY_RESULTS, FILES, REVISIONS]
        self.assets = {asset.name: asset for asset in found if isinstance(asset, Asset)}
        self.producers = {table: asset for asset in self.assets.values() for table in asset.tables}
        self.tables = {table.name: table for table in (*found, *self.producers) if isinstance(table, Table)}
        self.views = {view.name: view for view in found if isinstance(view, View)}

    def producer(self, dep: Dep) -> Asset | None:
        """The asset that must be up to date before this dep is read."""
        asset = self.producers.get(dep.table)
        return asset if asset and asset.withholds and not dep.unchecked else None

    def parents(self, asset: Asset, settings: Settings) -> list[Asset]:
        read = (dep.table for dep in asset.deps(settings) if not dep.unchecked)
        return [self.producers[table] for table in read if table in self.producers]

    def in_order(self, settings: Settings) -> list[Asset]:
        """Every asset, each after those that it reads."""
        parents = {asset: self.parents(asset, settings) for asset in self.assets.values()}
        return list(TopologicalSorter(parents).static_order())

    def with_upstream(self, asset: Asset, settings: Settings) -> set[Asset]:
        return {asset}.union(*(self.with_upstream(up, settings) for up in self.parents(asset, settings)))

    def with_inputs(self, wanted: Mapping[Asset, set[date]], settings: Settings) -> dict[Asset, set[date]]:
        """Adds, on their readers' days, the checks of the inputs that no reader waits for."""
        both = dict(wanted)
        for asset, days in wanted.items():
            for read in self.with_upstream(asset, settings):
                if not read.withholds:
                    both[read] = both.get(read, set()) | days
        return both

    def key_of(self, table: Table) -> str:
        """The asset key that holds the table. A table that no asset makes or checks has its own."""
        asset = self.producers.get(table)
        return asset.name if asset and table not in asset.also_shown else table.name

    def sources_of(self, column: Column) -> list[tuple[Table, str]]:
        """Each table that the column comes from, with the public name of the column there."""
        named = (source.split(".") for source in column.sources)
        return [(self.tables[table], self.tables[table][name].public_name) for table, name in named]

    def windows(self, asset: Asset, settings: Settings) -> dict[str, tuple[int, int]]:
        """Each asset key that the asset reads, with the first and last day, counted from the day computed."""
        windows: dict[str, tuple[int, int]] = {}
        for dep in _shown_deps(asset, settings):
            for key in map(self.key_of, filter(None, (dep.table, dep.pinned_by))):
                first, last = windows.get(key, dep.window)
                windows[key] = min(first, dep.window[0]), max(last, dep.window[1])
        return windows

    def external_tables(self, settings: Settings) -> dict[Table, list[Asset]]:
        """The tables that assets read and wait for no asset to make or check, with their readers."""
        readers: dict[Table, list[Asset]] = {}
        for asset in self.assets.values():
            for dep in _shown_deps(asset, settings):
                if self.producer(dep) is None:
                    readers.setdefault(dep.table, []).append(asset)
        return readers


def declared_in(package: str, names: Iterable[str]) -> Iterator[object]:
    """Every top-level value in these modules of the package. A folder stands for all of its modules."""
    for name in names:
        module = import_module(f"{package}.{name}")
        yield from vars(module).values()
        inside = pkgutil.iter_modules(getattr(module, "__path__", []))
        yield from declared_in(module.__name__, (each.name for each in inside))


def _shown_deps(asset: Asset, settings: Settings) -> list[Dep]:
    return [
        dep for dep in asset.deps(settings) if dep.makes_stale and not (dep.unchecked or dep.every_revision)
    ]
