"""Builds the Definitions for one warehouse."""

from pathlib import Path

import dagster as dg

from pipelines.asset_definitions import asset_graph
from pipelines.input_checks import input_checks
from pipelines.jobs import JOBS
from pipelines.materializing import WarehouseResource
from pipelines.schedules import schedules
from pipelines.sensors import sensors
from warehouse.settings_file import read_settings

DAILY_JOB = "daily_lineage"


def build_definitions(home: Path) -> dg.Definitions:
    settings = read_settings(home)
    return dg.Definitions(
        assets=asset_graph(settings),
        asset_checks=[input_checks(settings)],
        jobs=[
            dg.define_asset_job(DAILY_JOB, description="Every asset, for the chosen Operating Days."),
            *JOBS,
        ],
        schedules=schedules(settings),
        sensors=sensors(home),
        resources={"warehouse": WarehouseResource(home=str(home))},
        # A process for each step would spend longer on imports than on the work.
        executor=dg.in_process_executor,
    )
