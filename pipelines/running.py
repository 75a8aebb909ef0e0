"""Starts Dagster runs in this process, on the warehouse's own run history."""

import contextlib
import gc
import logging
import uuid
import warnings
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any

import dagster as dg
from sqlalchemy.exc import OperationalError

from assets import GRAPH
from market.calendar import days_between, spans
from market.errors import InputError
from pipelines import backfill
from pipelines.dead_runs import alive, fail_dead_runs
from pipelines.instance.storage import instance_of
from pipelines.jobs import JOBS
from pipelines.materializing import WarehouseResource
from pipelines.partitions import range_tags
from pipelines.wiring import DAILY_JOB, build_definitions
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.engine.sources import chunks
from warehouse.store import Warehouse

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# The daemon cannot start again a run that it did not launch.
_NO_RETRIES = {"dagster/max_retries": "0"}


def run_days(warehouse: Warehouse, days: Iterable[date]) -> list[str]:
    """Runs the assets that have input on these days, cut into runs as a backfill is. Returns failures."""
    failures, most_days = [], warehouse.snapshot().settings.backfill_days_per_run
    parts = [part for span in spans(days) for part in chunks(days_between(*span), most_days)]
    if not parts:
        return []
    with _instance(warehouse) as instance:
        job = build_definitions(warehouse.home, including=(parts[0][0], parts[-1][-1])).resolve_job_def(
            DAILY_JOB
        )
        for part in parts:
            if assets := _with_work(warehouse, part):
                keys = [dg.AssetKey(name) for asset in assets for name in asset.shown_tables]
                tags = range_tags(part[0], part[-1])
                failures.append(_execute(instance, warehouse, job, {}, tags, asset_selection=keys))
            if part is not parts[-1]:
                # A finished run is a cycle of objects, which holds on to the rows that it read last.
                gc.collect()
    return [failure for failure in failures if failure]


def run_job(warehouse: Warehouse, name: str, *, ops: dict[str, Any] | None = None) -> str | None:
    """Returns what the run failed for, if it chose to. Any other error is raised."""
    with _instance(warehouse) as instance:
        # These jobs need none of the asset definitions, which take a while to build.
        job = next(job for job in (*JOBS, backfill.run_days) if job.name == name)
        resources = {"warehouse": WarehouseResource(home=str(warehouse.home))}
        return _execute(instance, warehouse, job, {"ops": ops} if ops else {}, {}, resources=resources)


@contextlib.contextmanager
def _instance(warehouse: Warehouse) -> Iterator[dg.DagsterInstance]:
    logging.getLogger("alembic").setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), instance_of(warehouse.home) as instance:
            fail_dead_runs(instance, warehouse.home)
            yield instance
    except OperationalError as error:
        raise InputError(
            f"Dagster's run history cannot be written ({error.orig}). Fix that and try again."
        ) from None


def _execute(
    instance: dg.DagsterInstance,
    warehouse: Warehouse,
    job: dg.JobDefinition,
    config: dict[str, Any],
    tags: dict[str, str],
    **arguments: Any,
) -> str | None:
    run_id = str(uuid.uuid4())
    try:
        with alive(warehouse.home, run_id):
            job.execute_in_process(
                _QUIET | config, instance=instance, run_id=run_id, tags=tags | _NO_RETRIES, **arguments
            )
    except dg.Failure as failure:
        return str(failure.description)
    return None


def _with_work(warehouse: Warehouse, days: Collection[date]) -> list[Asset]:
    snapshot = warehouse.snapshot()
    freshness = Freshness(GRAPH, snapshot, clock.now())
    return [
        asset
        for asset in GRAPH.assets.values()
        if asset.withholds
        and any(snapshot.last_build(asset.name, day) or freshness.is_stale(asset, day) for day in days)
    ]
