"""Runs assets inside a Dagster step, and tells Dagster what was computed and what the checks found."""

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
from market.deadlines import last_open_day
from pipelines import metadata
from reports.findings import describe
from warehouse import clock, views
from warehouse.engine.asset import Asset
from warehouse.engine.building import build
from warehouse.engine.quality import checks_of
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot, Warehouse

# A preview costs a read and a few kB of event log, so a long backfill shows its last month's alone.
PREVIEW_DAYS = 31
_FINDINGS_SHOWN = 20
_QUIET_SECONDS = 2


class WarehouseResource(dg.ConfigurableResource[Warehouse]):
    """The warehouse folder."""

    home: str

    def create_resource(self, context: dg.InitResourceContext) -> Warehouse:
        warehouse = Warehouse(Path(self.home))
        views.refresh(GRAPH, warehouse)
        return warehouse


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
        if self._bar.disable and total > PREVIEW_DAYS and time.monotonic() - self._started > _QUIET_SECONDS:
            print(f"{asset.name}: {done} of {total} days", file=sys.stderr)
            self._started = time.monotonic()
        if done == total:
            self._bar.close()
            self._bar = None


def build_and_report(
    context: dg.OpExecutionContext,
    warehouse: Warehouse,
    wanted: dict[Asset, set[date]],
    *,
    own: Asset | None = None,
) -> None:
    """Bring the days up to date, and log them. An asset's step logs its `own` partitions itself."""
    built = build(GRAPH, warehouse, wanted, context.run_id, _Progress())
    snapshot = warehouse.snapshot()
    last_partition = last_open_day(clock.now(), snapshot.settings)
    for asset, computed in built.items():
        days = sorted(
            day for day in computed if day <= last_partition and not (asset is own and day in wanted[asset])
        )
        for name, table in asset.shown_tables.items() if asset.withholds else ():
            for day in days:
                shown = metadata.day_metadata(snapshot, table, day, with_preview=day in days[-PREVIEW_DAYS:])
                context.log_event(dg.AssetMaterialization(name, partition=str(day), metadata=shown))
        if days and (own is None or not asset.withholds):
            for result in check_results(snapshot, asset, days):
                # Dagster takes this event, though its annotation does not list it.
                context.log_event(
                    dg.AssetCheckEvaluation(  # type: ignore[arg-type]
                        dg.AssetKey(asset.name),
                        str(result.check_name),
                        result.passed,
                        result.metadata,
                        severity=result.severity,
                    )
                )


def findings_of(snapshot: Snapshot, assets: Iterable[Asset], days: Collection[date]) -> pl.DataFrame:
    builds = (snapshot.last_build(asset.name, day) for asset in assets for day in days)
    return snapshot.read_entries(FINDINGS, [built for built in builds if built])


def check_results(snapshot: Snapshot, asset: Asset, days: Collection[date]) -> Iterator[dg.AssetCheckResult]:
    findings = findings_of(snapshot, [asset], days)
    for check in checks_of(asset, snapshot.settings):
        failed = findings.filter(pl.col("check_name") == check.name)
        shown: dict[str, Any] = {"days_checked": len(days), "days_failed": failed["operating_day"].n_unique()}
        if failed.height:
            columns = ("operating_day", "zone", "row_count", "message")
            shown["findings"] = metadata.markdown_table(failed.select(columns).head(_FINDINGS_SHOWN))
            shown["first_offending_rows"] = failed["offending_rows"][0]
        yield dg.AssetCheckResult(
            passed=failed.is_empty(),
            asset_key=asset.name,
            check_name=check.name,
            severity=dg.AssetCheckSeverity.ERROR if check.severity == "error" else dg.AssetCheckSeverity.WARN,
            metadata=shown,
        )


def fail_on_errors(snapshot: Snapshot, run_id: str, assets: Iterable[Asset], days: Collection[date]) -> None:
    """Fail for errors that stand in these days, or that this run found in the days that they depend on."""
    met = snapshot.index.filter(pl.col("run_id") == run_id, pl.col("errors") > 0).select("stage", "day")
    keys = {(asset.name, day) for asset in assets for day in days} | set(met.iter_rows())
    builds = [built for key in sorted(keys) if (built := snapshot.last_build(*key)) and built.errors]
    if builds:
        errors = snapshot.read_entries(FINDINGS, builds).filter(pl.col("severity") == "error")
        raise dg.Failure(
            "\n".join(["Quality checks failed; the rest was published.", *describe(errors)]),
            allow_retries=False,
        )
