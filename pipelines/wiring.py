"""Builds the Definitions for one warehouse."""

import warnings
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import dagster as dg

from pipelines import backfill, checks, tags
from pipelines.asset_definitions import asset_graph
from pipelines.jobs import JOBS
from pipelines.materializing import WarehouseResource
from pipelines.partitions import Span
from pipelines.schedules import schedules
from pipelines.sensors import sensors
from pipelines.summaries import steps_in_order
from pipelines.upkeep import upkeep_sensors
from warehouse.settings_file import read_settings

DAILY_JOB = "daily_lineage"


def build_definitions(
    home: Path, *, including: Iterable[date] = (), executor: dg.ExecutorDefinition | None = None
) -> dg.Definitions:
    """`including` are days that get partitions though they have no data."""
    settings = read_settings(home)
    daily = dg.define_asset_job(
        DAILY_JOB,
        # Named one by one, since these Definitions may be merged with a user's own.
        selection=dg.AssetSelection.assets(
            *(key for asset in steps_in_order(settings) for key in asset.shown_tables)
        ),
        description="Every asset, for the chosen Operating Days.",
        tags=tags.BACKFILL,
        # A process for each step would spend longer on imports than on the work.
        executor_def=dg.in_process_executor,
    )
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        return dg.Definitions(
            assets=asset_graph(settings, Span.of(home, settings, including)),
            asset_checks=[checks.input_checks(settings)],
            jobs=[daily, backfill.run_days, *JOBS],
            schedules=schedules(settings),
            sensors=[*sensors(home), *upkeep_sensors(home)],
            resources={"warehouse": WarehouseResource(home=str(home))},
            executor=executor,
        )
