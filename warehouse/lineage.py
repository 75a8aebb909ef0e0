"""The graph by asset name, for Dagster and for the docs."""

from market.settings import Settings
from warehouse.schema import Column, Table
from warehouse.stages.graph import PRODUCERS, STAGES, producer
from warehouse.stages.stage import Stage
from warehouse.tables import TABLES
from warehouse.tables.screening import ACCEPTED_BIDS

# Shown as assets of their own, though they commit together with their stage's first table.
_OWN_ASSETS = (ACCEPTED_BIDS,)


def tables_of(stage: Stage) -> dict[str, Table]:
    """The stage's assets, each with its table."""
    first = stage.inspects or stage.outputs[0]
    return {stage.name: first} | {table.name: table for table in stage.outputs if table in _OWN_ASSETS}


def asset_of(table: Table) -> str:
    """The asset that holds the table. A table that no stage makes or checks is an asset by itself."""
    stage = PRODUCERS.get(table)
    return stage.name if stage and table not in _OWN_ASSETS else table.name


def sources_of(column: Column) -> list[tuple[Table, str]]:
    """Each table that the column comes from, with the public name of the column there."""
    named = (source.split(".") for source in column.sources)
    return [(TABLES[table], TABLES[table][name].public_name) for table, name in named]


def dependencies(stage: Stage, settings: Settings) -> dict[str, tuple[int, int]]:
    """Each asset that the stage reads, with the first and last day read, counted from the day computed."""
    windows: dict[str, tuple[int, int]] = {}
    for wanted in stage.inputs(settings):
        if wanted.unchecked or not wanted.makes_stale:
            continue
        for table in filter(None, (wanted.table, wanted.pinned_by)):
            first, last = windows.get(asset_of(table), wanted.window)
            windows[asset_of(table)] = min(first, wanted.window[0]), max(last, wanted.window[1])
    return windows


def external_tables(settings: Settings) -> dict[Table, list[Stage]]:
    """The tables that stages read and none makes or checks, with their readers."""
    readers: dict[Table, list[Stage]] = {}
    for stage in STAGES.values():
        for wanted in stage.inputs(settings):
            if wanted.makes_stale and not wanted.unchecked and producer(wanted) is None:
                readers.setdefault(wanted.table, []).append(stage)
    return readers
