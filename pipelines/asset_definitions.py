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
from pipelines import checks, metadata, reporting
from pipelines.instance import events
from pipelines.materializing import bring_up_to_date, fail_on_errors
from pipelines.partitions import Span, window_mapping
from pipelines.summaries import steps_in_order
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.store import Warehouse


def asset_graph(settings: Settings, span: Span) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    days = span.operating_days()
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
    computed = (_definition(asset, settings, days, unpartitioned) for asset in steps_in_order(settings))
    return [*reference, _posted_limits(settings, span.posted_days(settings)), *computed]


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
        check_specs=checks.check_specs(asset, settings),
        backfill_policy=dg.BackfillPolicy.multi_run(settings.backfill_days_per_run),
        can_subset=True,
    )
    def materialize(
        context: dg.AssetExecutionContext, warehouse: dg.ResourceParam[Warehouse]
    ) -> Iterator[Any]:
        yield from _materialize(context, warehouse, asset)

    return materialize


def _materialize(context: dg.AssetExecutionContext, warehouse: Warehouse, asset: Asset) -> Iterator[Any]:
    names = [name for name in asset.shown_tables if dg.AssetKey(name) in context.selected_asset_keys]
    # A run of checks alone has no partition.
    days = [date.fromisoformat(key) for key in context.partition_keys] if names else []
    instance, run_id = context.instance, context.run.run_id
    if names:
        bring_up_to_date(warehouse, {asset: set(days)}, run_id)
    step_key = str(context.op_execution_context.node_handle)
    reporting.report_run(instance, warehouse, run_id, step_key, dict.fromkeys(names, days))
    with events.without_dagsters_materializations(instance, run_id):
        yield from (dg.MaterializeResult(asset_key=name) for name in names)
    snapshot = warehouse.snapshot()
    yield from checks.selected_results(context.op_execution_context, snapshot)

    # A failed step stops the steps after it, so only those with none after them fail.
    selected = {key.to_user_string() for key in context.job_def.asset_layer.selected_asset_keys}
    others = (
        other
        for other in GRAPH.assets.values()
        if other is not asset and selected & other.shown_tables.keys()
    )
    if not any(asset in GRAPH.with_upstream(other, snapshot.settings) for other in others):
        fail_on_errors(
            context.op_execution_context, snapshot, GRAPH.with_upstream(asset, snapshot.settings), days
        )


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
