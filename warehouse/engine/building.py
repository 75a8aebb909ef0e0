"""Brings days up to date: compute, check, withhold what failed, commit."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

import msgspec
import polars as pl

from market.errors import CheckFailedError
from warehouse import clock
from warehouse.engine.asset import Asset, Inputs
from warehouse.engine.freshness import Freshness
from warehouse.engine.graph import Graph
from warehouse.engine.own_suites import require_known_tables
from warehouse.engine.quality import checks_of, examine
from warehouse.engine.sources import Stored, errors_in, without
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store import Commit, Entry, Part, Snapshot, Warehouse
from warehouse.store.home import in_threads

Progress = Callable[[Asset, int, int], None]

_ATTEMPTS = 20
# Twelve days of the full market's hourly rows.
CHUNK_ROWS = 375_000
_MOST_CHUNK_DAYS = 62
# While one chunk is in Python or waits for the disk, another keeps the cores busy.
_CHUNKS_AT_ONCE = 2


def build(
    graph: Graph, warehouse: Warehouse, wanted: dict[Asset, set[date]], run_id: str, progress: Progress
) -> dict[Asset, set[date]]:
    """Compute what is stale among the days wanted and all that they depend on. Returns what was computed."""
    settings = warehouse.snapshot().settings
    require_known_tables(graph, settings)
    wanted = graph.with_inputs(wanted, settings)
    built: dict[Asset, set[date]] = {}
    for _ in range(_ATTEMPTS):
        was_overtaken = False
        for asset, days in Freshness(graph, warehouse.snapshot(), clock.now()).plan(wanted).items():
            committed, lost = _build_asset(graph, warehouse, asset, days, run_id, progress)
            built.setdefault(asset, set()).update(committed)
            was_overtaken |= lost
        if not was_overtaken:
            return {asset: days for asset, days in built.items() if days}
    raise CheckFailedError("Inputs kept changing while these days were computed. Run them again.")


def _build_asset(
    graph: Graph, warehouse: Warehouse, asset: Asset, days: list[date], run_id: str, progress: Progress
) -> tuple[set[date], bool]:
    """The days committed, and whether another writer changed the inputs of any."""
    freshness = Freshness(graph, warehouse.snapshot(), clock.now())
    stale = [day for day in days if freshness.is_stale(asset, day)]
    ready = [day for day in stale if not freshness.has_stale_inputs(asset, day)]
    cut, committed = list(_chunks(freshness, asset, ready)), set[date]()
    progress(asset, 0, len(days))
    pool = ThreadPoolExecutor(_CHUNKS_AT_ONCE)
    try:
        each = pool.map if len(cut) > 1 else map
        for decide in each(partial(_computed, warehouse, freshness, asset, run_id), cut):
            if commit := warehouse.commit(decide):
                committed.update(part.day for part in commit.parts if part.day)
            if len(committed) < len(days):
                progress(asset, len(committed), len(days))
    finally:
        pool.shutdown(cancel_futures=True)
    progress(asset, len(days), len(days))
    return committed, len(committed) < len(stale)


def _chunks(freshness: Freshness, asset: Asset, days: list[date]) -> Iterator[list[date]]:
    """As many days at a time as their largest input allows, so that memory is the same for any market."""
    chunk, size = list[date](), 0
    for day in days:
        inputs = (freshness.snapshot.entries(dep.table, day) for dep in freshness.deps(asset))
        rows = max(sum(entry.row_count for entry in entries) for entries in inputs)
        if chunk and (size + rows > CHUNK_ROWS or len(chunk) == _MOST_CHUNK_DAYS):
            yield chunk
            chunk, size = [], 0
        chunk.append(day)
        size += rows
    if chunk:
        yield chunk


def _computed(
    warehouse: Warehouse, freshness: Freshness, asset: Asset, run_id: str, days: list[date]
) -> Callable[[Snapshot], Commit | None]:
    """Computes, checks and writes the days. Returns what decides, under the lock, which of them commit."""
    graph, snapshot, as_of = freshness.graph, freshness.snapshot, freshness.as_of
    inputs = Inputs(asset, Stored(graph, snapshot), days, as_of)
    outcome = asset.compute(inputs)
    findings = examine(asset, inputs.with_results(outcome.tables))
    failed = errors_in(findings)
    passed = {table: without(rows, failed) for table, rows in outcome.tables.items()}
    parts = _write_changes(warehouse, snapshot, asset, days, passed | {FINDINGS: findings})
    error_counts = dict(failed["operating_day"].value_counts().iter_rows())
    for day in days:
        parts[FINDINGS, day] = msgspec.structs.replace(
            parts[FINDINGS, day],
            fingerprint=freshness.fingerprint(asset, day),
            valid_until=outcome.valid_until.get(day),
            errors=error_counts.get(day, 0),
        )

    def undisturbed(latest: Snapshot) -> set[date]:
        if latest is snapshot:
            return set(days)
        now = Freshness(graph, latest, as_of)
        return {
            day
            for day in days
            if latest.last_build(asset.name, day) == snapshot.last_build(asset.name, day)
            and now.fingerprint(asset, day, everything=True)
            == freshness.fingerprint(asset, day, everything=True)
        }

    def decide(latest: Snapshot) -> Commit | None:
        # A slow run must never bury a fresher one, so a day commits only on the inputs that it read.
        if not (kept := undisturbed(latest)):
            return None
        checks = [
            {"asset": asset.name, "name": check.name, "severity": check.severity}
            for check in checks_of(asset, snapshot.settings)
        ]
        return Commit(
            action="compute",
            read_commit=snapshot.number,
            stage=asset.name,
            rule_version=asset.code_version,
            run_id=run_id,
            as_of=as_of,
            settings=snapshot.settings.recorded(),
            detail={"checks": checks},
            inputs=freshness.revisions_read(asset, kept),
            parts=[part for (_, day), part in parts.items() if day in kept],
        )

    return decide


def _write_changes(
    warehouse: Warehouse,
    snapshot: Snapshot,
    asset: Asset,
    days: list[date],
    tables: dict[Table, pl.DataFrame],
) -> dict[tuple[Table, date], Part]:
    """A new revision of each table and day that changed. Findings get a part even when they did not."""
    parts, changed = {}, []
    for table, rows in tables.items():
        by_day, no_rows = rows.partition_by("operating_day", as_dict=True), rows.clear()
        for day in days:
            new = by_day.get((day,), no_rows)
            old = snapshot.last_build(asset.name, day) if table is FINDINGS else snapshot.newest(table, day)
            if not _is_same(snapshot, table, old, new):
                changed.append((table, day, new, old))
            elif table is FINDINGS:
                same = (old.row_count, old.sha256, old.revision) if old else (0, "", 1)
                parts[table, day] = Part(table.name, day, *same)
    written = in_threads(lambda change: warehouse.write_revision(snapshot, *change), changed)
    return parts | {(table, day): part for (table, day, _, _), part in zip(changed, written, strict=True)}


def _is_same(snapshot: Snapshot, table: Table, old: Entry | None, new: pl.DataFrame) -> bool:
    if old is None or not old.row_count or old.row_count != new.height:
        return new.is_empty() and not (old and old.row_count)
    return snapshot.read_entries(table, [old]).equals(new)
