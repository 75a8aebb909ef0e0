"""Starts Dagster runs in this process, on the warehouse's own run history."""

import logging
import warnings
from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

import dagster as dg
from sqlalchemy.exc import OperationalError

from assets.partitions import range_tags
from market.calendar import days_between, spans
from market.errors import InputError
from pipelines.history import instance_of
from pipelines.wiring import DAILY_JOB, build_definitions
from warehouse import clock
from warehouse.lineage import tables_of
from warehouse.stages.freshness import Freshness
from warehouse.stages.graph import STAGES
from warehouse.stages.sources import chunks
from warehouse.stages.stage import Stage
from warehouse.store import Warehouse

# A run holds all its events in memory until it ends.
MOST_DAYS_PER_RUN = 366
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_days(warehouse: Warehouse, days: Iterable[date]) -> list[str]:
    """A run for each unbroken range of up to a year, of the assets with input there. Returns failures."""
    failures = []
    for part in (part for span in spans(days) for part in chunks(days_between(*span), MOST_DAYS_PER_RUN)):
        if stages := _with_work(warehouse, part):
            keys = [dg.AssetKey(name) for stage in stages for name in tables_of(stage)]
            tags = range_tags(part[0], part[-1])
            failures.append(run_job(warehouse, DAILY_JOB, asset_selection=keys, tags=tags))
    return [failure for failure in failures if failure]


def run_job(
    warehouse: Warehouse, name: str, *, ops: dict[str, Any] | None = None, **arguments: Any
) -> str | None:
    """Returns what the run failed for, if it chose to. Any other error is raised."""
    logging.getLogger("alembic").setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), instance_of(warehouse.home) as instance:
            job = build_definitions(warehouse.home).resolve_job_def(name)
            job.execute_in_process(_QUIET | ({"ops": ops} if ops else {}), instance=instance, **arguments)
    except dg.Failure as failure:
        return str(failure.description)
    except OperationalError as error:
        raise InputError(
            f"Dagster's run history cannot be written ({error.orig}). Mend that and try again."
        ) from None
    return None


def _with_work(warehouse: Warehouse, days: Collection[date]) -> list[Stage]:
    snapshot = warehouse.snapshot()
    freshness = Freshness(snapshot, clock.now())
    return [
        stage
        for stage in STAGES.values()
        if any(snapshot.record(stage.name, day) or freshness.is_stale(stage, day) for day in days)
    ]
