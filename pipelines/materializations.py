"""The event that tells Dagster how one day of an asset now stands."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cache

import dagster as dg

from assets import GRAPH
from market.settings import Settings
from pipelines.day_metadata import days_metadata
from pipelines.instance.events import NEVER, version_tags
from reports.wording import count, listing
from warehouse.engine.asset import Asset
from warehouse.schema import Table
from warehouse.store import Snapshot
from warehouse.store.disk import sha256_of

_NOTHING = "Nothing to compute: this day has no input."
_FILES_NAMED = 5


def day_events(
    snapshot: Snapshot, asset: Asset, table: Table, days: Collection[date], newest_id: int
) -> list[dg.AssetMaterialization]:
    """Days with rows come last, since the asset's page shows its newest event."""
    parents = GRAPH.windows(asset, snapshot.settings)
    followed = _followed(asset, snapshot.settings)
    read_up_to = {name: newest_id if name in followed else NEVER for name in parents}
    blank = version_tags(None, asset.code_version, dict.fromkeys(parents, NEVER))
    rule_version = cache(lambda number: snapshot.commit(number).rule_version)
    ordered = sorted(days, key=lambda day: (snapshot.has_rows(table, day), day))
    events = []
    for day, metadata in days_metadata(snapshot, table, ordered).items():
        built, tags, description = snapshot.last_build(asset.name, day), blank, _NOTHING
        if built or snapshot.entries(table, day, retracted=True):
            version = rule_version(built.commit) if built else asset.code_version
            tags = version_tags(_data_version(snapshot, table, day), version, read_up_to)
            description = _files(snapshot, table, [day]) if asset.is_raw else f"Computed {day}."
        events.append(dg.AssetMaterialization(table.name, description, metadata, str(day), tags))
    return events


def posting_events(snapshot: Snapshot, table: Table, days: Collection[date]) -> list[dg.AssetMaterialization]:
    return [
        dg.AssetMaterialization(table.name, f"Posted {day}.", metadata, str(day))
        for day, metadata in days_metadata(snapshot, table, sorted(days)).items()
    ]


def input_event(snapshot: Snapshot, table: Table, days: Collection[date | None]) -> dg.AssetMaterialization:
    """For an input without partitions. It has no data version, since a new one would mark every day stale."""
    return dg.AssetMaterialization(table.name, _files(snapshot, table, days) or "Nothing is loaded.")


def _files(snapshot: Snapshot, table: Table, days: Collection[date | None]) -> str:
    ids = {entry.commit for day in days for entry in snapshot.entries(table, day, retracted=True)}

    def sentences(verb: str, numbers: Sequence[int]) -> Iterator[str]:
        if numbers:
            names = listing(snapshot.files[number].name for number in numbers[-_FILES_NAMED:])
            earlier = len(numbers) - _FILES_NAMED
            yield f"{verb} {names}" + (f" and {count(earlier, 'earlier file')}." if earlier > 0 else ".")

    retracted = sorted(number for number in ids if number in snapshot.retractions)
    return " ".join(
        [*sentences("Loaded", sorted(ids.difference(retracted))), *sentences("Retracted", retracted)]
    )


def _data_version(snapshot: Snapshot, table: Table, day: date) -> str | None:
    """A day with no rows has none, so that it equals a day of which Dagster has not heard."""
    entries = [entry for entry in snapshot.entries(table, day) if entry.row_count]
    marks = (str(entry.commit) if table.kind else entry.sha256 for entry in entries)
    return sha256_of(" ".join(marks).encode())[:16] if entries else None


def _followed(asset: Asset, settings: Settings) -> set[str]:
    """The inputs whose every change makes the asset stale. For others, Dagster's mark could be false."""
    windows = GRAPH.windows(asset, settings)
    return {
        dep.table.name
        for dep in asset.deps(settings)
        if windows.get(dep.table.name) == dep.window and dep.pinned_by is None
    }
