"""Tells Dagster what the warehouse's log holds, whoever wrote it.

A run reports its own commits. All others (a load, a retraction, a bid screened by another process, the work
of a run that was killed) are reported from a cursor, by the sensor `report_log` and at the start of each run.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from market.calendar import FIRST_DAY, days_between
from market.deadlines import last_open_day
from pipelines import checks, tags
from pipelines.instance import events
from pipelines.materializations import day_events, input_event, posting_events
from pipelines.partitions import Span
from pipelines.summaries import Extents, Outstanding, changes_since, commit_at, position_of, steps_in_order
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.engine.sources import chunks
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot, Warehouse

_LOCK = "dagster_report"
_DAYS_IN_MEMORY = 400
_RUNS_IN_A_QUERY = 500
_SHOWN = (dg.AssetPartitionStatus.MATERIALIZED, dg.AssetPartitionStatus.IN_PROGRESS)


def report_all(instance: dg.DagsterInstance, warehouse: Warehouse) -> int:
    """Make the UI agree with the warehouse. Returns the last commit that is reported."""
    reported = report_unseen(instance, warehouse)
    with warehouse.lock(_LOCK):
        _fill(instance, warehouse.snapshot())
        checks.settle(instance, warehouse.snapshot())
    return reported


def report_unseen(instance: dg.DagsterInstance, warehouse: Warehouse) -> int:
    with warehouse.lock(_LOCK):
        snapshot = warehouse.snapshot()
        known = commit_at(snapshot, events.remembered(instance, "position"))
        if known == snapshot.number:
            return known
        changes, last = changes_since(snapshot, known), snapshot.number
        run_ids = [run_id for run_id in changes["run_id"].unique() if run_id]
        for start in range(0, len(run_ids), _RUNS_IN_A_QUERY):
            done = {}
            for run in instance.get_runs(dg.RunsFilter(run_ids=run_ids[start : start + _RUNS_IN_A_QUERY])):
                done[run.run_id] = int(run.tags.get(tags.REPORTED, 0))
                if not run.is_finished:
                    # The cursor waits here, since that run has yet to report this commit or to die.
                    waiting = changes.filter(pl.col("commit") > done[run.run_id], run_id=run.run_id)
                    last = min(last, min(waiting["commit"], default=last + 1) - 1)
            reported_to = pl.col("run_id").replace_strict(done, default=0, return_dtype=pl.Int64)
            changes = changes.filter(pl.col("commit") > reported_to)
        _report(events.Writer(instance), snapshot, _touched(changes.filter(pl.col("commit") <= last)))
        events.remember(instance, "position", position_of(snapshot, last))
        return last


def report_run(
    instance: dg.DagsterInstance,
    warehouse: Warehouse,
    run_id: str,
    step_key: str | None = None,
    partitions: Mapping[str, Collection[date]] = {},
) -> None:
    """Report what the run has committed since it last did so, and `partitions` even if unchanged."""
    run, snapshot = instance.get_run_by_id(run_id), warehouse.snapshot()
    known = int(run.tags.get(tags.REPORTED, snapshot.number)) if run else snapshot.number
    touched = _touched(changes_since(snapshot, known).filter(run_id=run_id))
    for name, days in partitions.items():
        touched.setdefault(name, set()).update(days)
    _report(events.Writer(instance, run, step_key), snapshot, touched)
    if run and run.tags.get(tags.REPORTED) != str(snapshot.number):
        instance.add_run_tags(run_id, {tags.REPORTED: str(snapshot.number)})


def _touched(changes: pl.DataFrame) -> dict[str, set[Any]]:
    """The days that changed, by asset key. An input's rows may have no day."""
    touched: dict[str, set[Any]] = {}
    by_table = changes.group_by("stage", "table_name").agg(pl.col("day").unique())
    for stage, table, days in by_table.iter_rows():
        asset = GRAPH.assets.get(stage) if table == FINDINGS.name else None
        for name in asset.shown_tables if asset and asset.withholds else [table]:
            touched.setdefault(name, set()).update(days)
    return touched


def _report(writer: events.Writer, snapshot: Snapshot, touched: Mapping[str, set[Any]]) -> None:
    """Inputs before their readers, since Dagster judges staleness by the order of events."""
    for table in GRAPH.external_tables(snapshot.settings):
        if days := touched.get(table.name):
            writer.materializations([input_event(snapshot, table, days)])
    horizon = last_open_day(clock.now(), snapshot.settings)
    for asset in steps_in_order(snapshot.settings):
        for name in asset.shown_tables:
            days = {day for day in touched.get(name, ()) if day and FIRST_DAY <= day <= horizon}
            _report_days(writer, snapshot, asset, name, days)
    writer.materializations(posting_events(snapshot, POSTED_LIMITS, touched.get(POSTED_LIMITS.name, ())))


def _report_days(writer: events.Writer, snapshot: Snapshot, asset: Asset, name: str, days: set[date]) -> None:
    table = asset.shown_tables[name]
    for part in chunks(sorted(days, key=lambda day: (snapshot.has_rows(table, day), day)), _DAYS_IN_MEMORY):
        writer.materializations(day_events(snapshot, asset, table, part, writer.newest_id()))


def _fill(instance: dg.DagsterInstance, snapshot: Snapshot) -> None:
    """Give an event to each day that needs no run, so that a missing or failed partition is one that does."""
    span, extents = Span.of(snapshot.layout.home, snapshot.settings), Extents.of(snapshot)
    failed = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]), limit=1)
    # A day with nothing to compute is never run, so it takes a new rule version from here.
    shape = repr(
        [(a.name, a.code_version, *GRAPH.windows(a, snapshot.settings)) for a in GRAPH.assets.values()]
    )
    state = repr((span.first, span.last, extents.last_retraction, [run.run_id for run in failed]))
    is_reshaped = events.remembered(instance, "shape") != shape
    if not is_reshaped and events.remembered(instance, "filled") == state:
        return

    writer, outstanding = events.Writer(instance), Outstanding.of(snapshot).days
    external = list(GRAPH.external_tables(snapshot.settings))
    known = events.newest_materializations(instance, [table.name for table in external])
    for table in (table for table in external if table.name not in known):
        writer.materializations([input_event(snapshot, table, list(snapshot.parts_by_day(table)))])
    every_day, partitions = (
        {str(day): day for day in days_between(span.first, span.last)},
        span.operating_days(),
    )
    for asset in steps_in_order(snapshot.settings):
        current = set(every_day.values()) - outstanding.get(asset.name, set())
        for name, table in asset.shown_tables.items():
            statuses = instance.get_status_by_partition(dg.AssetKey(name), list(every_day), partitions) or {}
            days = {
                day
                for day in current
                if statuses.get(str(day)) not in _SHOWN
                or (is_reshaped and not snapshot.last_build(asset.name, day))
            }
            if days:
                # The asset's page shows its newest event, which should be of a day with rows.
                days |= set(sorted(day for day in current if snapshot.has_rows(table, day))[-1:])
                _report_days(writer, snapshot, asset, name, days)
    events.remember(instance, "shape", shape)
    events.remember(instance, "filled", state)
