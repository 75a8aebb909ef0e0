"""Runs assets inside a Dagster step."""

import contextlib
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl
from tqdm import tqdm

from assets import GRAPH
from pipelines import checks, reporting, tags
from pipelines.dead_runs import alive
from reports.findings import describe
from warehouse import views
from warehouse.engine.asset import Asset
from warehouse.engine.building import build
from warehouse.engine.sources import CHUNK_DAYS
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot, Warehouse

_QUIET_SECONDS = 2


class WarehouseResource(dg.ConfigurableResource[Warehouse]):
    """The warehouse folder. Whatever a run commits to it is reported as materializations and checks."""

    home: str

    @contextlib.contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Warehouse]:
        warehouse, instance, run = Warehouse(Path(self.home)), context.instance, context.run
        if instance is None or run is None:
            yield warehouse
            return
        with alive(warehouse.home, run.run_id):
            views.refresh(GRAPH, warehouse)
            reporting.report_unseen(instance, warehouse)
            # An executor with a process for each step comes here once for each.
            if tags.BEGAN not in run.tags:
                newest = str(warehouse.snapshot().number)
                instance.add_run_tags(run.run_id, {tags.BEGAN: newest, tags.REPORTED: newest})
            try:
                yield warehouse
            finally:
                reporting.report_run(instance, warehouse, run.run_id)
                checks.settle(instance, warehouse.snapshot(), run)


class _Progress:
    """A bar on a terminal; elsewhere a line, once an asset has taken a while."""

    def __init__(self) -> None:
        self._bar: tqdm[Any] | None = None
        self._started = 0.0

    def __call__(self, asset: Asset, done: int, total: int) -> None:
        if self._bar is None:
            self._bar = tqdm(desc=asset.name, total=total, unit="day", leave=False, disable=None)
            self._started = time.monotonic()
        self._bar.update(done - self._bar.n)
        if self._bar.disable and total > CHUNK_DAYS and time.monotonic() - self._started > _QUIET_SECONDS:
            print(f"{asset.name}: {done} of {total} days", file=sys.stderr)
            self._started = time.monotonic()
        if done == total:
            self._bar.close()
            self._bar = None


def bring_up_to_date(warehouse: Warehouse, wanted: dict[Asset, set[date]], run_id: str) -> None:
    build(GRAPH, warehouse, wanted, run_id, _Progress())


def fail_on_errors(
    context: dg.OpExecutionContext,
    snapshot: Snapshot,
    assets: Iterable[Asset] = (),
    days: Collection[date] = (),
) -> None:
    """Fail for errors that stand in these days, or that this run found in the days that they depend on."""
    run = context.instance.get_run_by_id(context.run_id) or context.run
    commits = snapshot.since(int(run.tags.get(tags.BEGAN, 0)))
    met = commits.filter(pl.col("errors") > 0, run_id=run.run_id).select("stage", "day")
    keys = {(asset.name, day) for asset in assets for day in days} | set(met.iter_rows())
    builds = [built for key in sorted(keys) if (built := snapshot.last_build(*key)) and built.errors]
    if builds:
        errors = snapshot.read_entries(FINDINGS, builds).filter(pl.col("severity") == "error")
        raise dg.Failure(
            "\n".join(["Quality checks failed; the rest was published.", *describe(errors)]),
            allow_retries=False,
        )
