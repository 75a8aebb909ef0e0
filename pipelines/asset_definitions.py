"""Turns the declared assets into Dagster assets, with one policy for them all."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import dagster as dg

import sql
from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from market import parameters
from market.calendar import EASTERN_NAME, shift
from market.deadlines import POSTING_GRACE, POSTING_LEAD_DAYS
from market.settings import Settings
from pipelines import metadata
from pipelines.materializing import PREVIEW_DAYS, build_and_report, check_results, fail_on_errors
from pipelines.partitions import operating_days, window_mapping
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.engine.quality import checks_of
from warehouse.store import Warehouse


def asset_graph(settings: Settings) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    days = operating_days(settings)
    # Loaded, not computed, and small: one partition a day would only fill the event log.
    reference = [
        dg.AssetSpec(
            table.name,
            description=f"{table.grain}. Comes from `bidscreen load`.",
            group_name=_group_of(readers),
            metadata=metadata.table_metadata(table),
            kinds={"parquet"},
        )
        for table, readers in GRAPH.external_tables(settings).items()
    ]
    unpartitioned = {spec.key.to_user_string() for spec in reference}
    stepped = (asset for asset in GRAPH.assets.values() if asset.withholds)
    computed = (_definition(asset, settings, days, unpartitioned) for asset in stepped)
    return [*reference, _posted_limits(settings, days), *computed]


def _group_of(readers: list[Asset]) -> str:
    """An input that only Demand Response, or only Price Responsive Demand, reads is shown beside it."""
    groups = {asset.group_name for asset in readers}
    return groups.pop() if len(groups) == 1 and groups.isdisjoint({"limits", "screening"}) else "inputs"


def _definition(
    asset: Asset, settings: Settings, days: dg.DailyPartitionsDefinition, unpartitioned: set[str]
) -> dg.AssetsDefinition:
    deps = [
        dg.AssetDep(
            name,
            partition_mapping=None if name in unpartitioned or window == (0, 0) else window_mapping(*window),
        )
        for name, window in GRAPH.windows(asset, settings).items()
    ]
    specs = [
        dg.AssetSpec(
            name,
            deps=deps,
            description=asset.description if name == asset.name else f"{table.grain}.",
            group_name=asset.group_name,
            code_version=asset.code_version,
            partitions_def=days,
            metadata=metadata.table_metadata(table) | metadata.source_metadata(asset),
            kinds={"parquet" if asset.is_raw else "duckdb" if sql.filed_under(asset.name) else "polars"},
        )
        for name, table in asset.shown_tables.items()
    ]

    @dg.multi_asset(
        name=asset.name,
        specs=specs,
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=asset.name, description=check.description)
            for check in checks_of(asset, settings)
        ],
        backfill_policy=dg.BackfillPolicy.multi_run(settings.backfill_days_per_run),
        can_subset=True,
    )
    def materialize(
        context: dg.AssetExecutionContext, warehouse: dg.ResourceParam[Warehouse]
    ) -> Iterator[Any]:
        yield from _materialize(context, warehouse, asset)

    return materialize


def _materialize(context: dg.AssetExecutionContext, warehouse: Warehouse, asset: Asset) -> Iterator[Any]:
    days = [date.fromisoformat(key) for key in context.partition_keys]
    if context.selected_asset_keys:
        build_and_report(context.op_execution_context, warehouse, {asset: set(days)}, own=asset)
    snapshot = warehouse.snapshot()
    for name, table in asset.shown_tables.items():
        if dg.AssetKey(name) in context.selected_asset_keys:
            for day in days:
                shown = metadata.day_metadata(snapshot, table, day, with_preview=day in days[-PREVIEW_DAYS:])
                context.add_asset_metadata(shown, asset_key=name, partition_key=str(day))
            yield dg.MaterializeResult(
                asset_key=name, data_version=metadata.data_version(snapshot, table, days)
            )
    selected_checks = {key.name for key in context.selected_asset_check_keys}
    yield from (
        result for result in check_results(snapshot, asset, days) if result.check_name in selected_checks
    )

    # A failed step stops the steps after it, so only those with none after them fail.
    selected = {key.to_user_string() for key in context.job_def.asset_layer.selected_asset_keys}
    others = (
        other
        for other in GRAPH.assets.values()
        if other is not asset and selected & other.shown_tables.keys()
    )
    if not any(asset in GRAPH.with_upstream(other, snapshot.settings) for other in others):
        fail_on_errors(snapshot, context.run.run_id, GRAPH.with_upstream(asset, snapshot.settings), days)


def _posted_limits(settings: Settings, days: dg.DailyPartitionsDefinition) -> dg.AssetSpec:
    """External, so that no backfill can post a day."""
    day = shift(clock.today(), POSTING_LEAD_DAYS)
    deadline = datetime.combine(day, settings.value(parameters.POSTING_TIME, day)) + POSTING_GRACE
    return dg.AssetSpec(
        POSTED_LIMITS.name,
        deps=[demand_bid_limits.name],
        description=(
            "The limits as posted. Made by the posting schedule or by `bidscreen post`, never by a backfill."
        ),
        group_name="limits",
        partitions_def=days,
        metadata=metadata.table_metadata(POSTED_LIMITS),
        kinds={"parquet"},
        freshness_policy=dg.FreshnessPolicy.cron(
            deadline_cron=f"{deadline.minute} {deadline.hour} * * *",
            lower_bound_delta=POSTING_GRACE + timedelta(minutes=1),
            timezone=EASTERN_NAME,
        ),
    )
