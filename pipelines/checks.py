"""Dagster's asset checks. Each is judged over every stored day, so one clean run hides no failure."""

import json
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from assets import GRAPH
from market.settings import Settings
from pipelines.day_metadata import markdown_table
from pipelines.instance import events
from pipelines.summaries import Failing, Outstanding
from reports.wording import count, day_spans
from warehouse.engine.asset import Asset
from warehouse.engine.quality import checks_of
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot, Warehouse

UP_TO_DATE = "up_to_date"
_FINDINGS_SHOWN = 20


def check_specs(asset: Asset, settings: Settings) -> list[dg.AssetCheckSpec]:
    described = {check.name: check.description for check in checks_of(asset, settings)}
    if asset.withholds:
        described[UP_TO_DATE] = "No day is missing or stale, as `bidscreen status` judges it."
    return [dg.AssetCheckSpec(name, asset=asset.name, description=text) for name, text in described.items()]


def input_checks(settings: Settings) -> dg.AssetChecksDefinition:
    """The checks of the external assets. They run with the assets that read them; this step reports them."""
    inputs = (asset for asset in GRAPH.assets.values() if not asset.withholds)
    specs = [spec for asset in inputs for spec in check_specs(asset, settings)]

    @dg.multi_asset_check(name="input_checks", specs=specs, can_subset=True)
    def report(
        context: dg.AssetCheckExecutionContext, warehouse: dg.ResourceParam[Warehouse]
    ) -> Iterator[Any]:
        yield from selected_results(context.op_execution_context, warehouse.snapshot())

    return report


def selected_results(context: dg.OpExecutionContext, snapshot: Snapshot) -> Iterator[dg.AssetCheckEvaluation]:
    """A step's quality checks. `up_to_date` waits for the run's end, to be judged once for all assets."""
    # These are events alone. Dagster would log that it misses an output for each, which nothing reads.
    context.log.addFilter(lambda line: "did not yield or return expected outputs" not in str(line.msg))
    instance, keys = context.instance, context.selected_asset_check_keys
    names, failing = {key.asset_key.to_user_string() for key in keys}, Failing.of(snapshot)
    materialized = events.newest_materializations(instance, names) if names else {}
    for name in sorted(names):
        for evaluation in _quality_results(snapshot, GRAPH.assets[name], failing):
            if evaluation.asset_check_key in keys:
                yield events.aimed_at(evaluation, materialized.get(name))


def _quality_results(snapshot: Snapshot, asset: Asset, failing: Failing) -> Iterator[dg.AssetCheckEvaluation]:
    for check in checks_of(asset, snapshot.settings):
        days = failing.days.get(asset.name, {}).get(check.name, set())
        builds = (
            snapshot.last_build(asset.name, day) for day in sorted(days, reverse=True)[:_FINDINGS_SHOWN]
        )
        shown: dict[str, Any] = {}
        if days:
            findings = snapshot.read_entries(FINDINGS, [built for built in builds if built])
            failed = findings.filter(pl.col("check_name") == check.name).head(_FINDINGS_SHOWN)
            shown["findings"] = markdown_table(failed.select("operating_day", "zone", "row_count", "message"))
            shown["first_offending_rows"] = dg.MetadataValue.json(json.loads(failed["offending_rows"][0]))
        summary = f"Fails on {day_spans(days)}." if days else "No stored day fails it."
        yield _evaluation(asset, check.name, check.severity, days, summary, shown)


def settle(instance: dg.DagsterInstance, snapshot: Snapshot, run: dg.DagsterRun | None = None) -> None:
    """Report each check whose result in Dagster is absent or no longer true."""
    failing, outstanding = Failing.of(snapshot), Outstanding.of(snapshot)
    materialized = events.newest_materializations(instance, GRAPH.assets)
    expected = {
        evaluation.asset_check_key: evaluation
        for asset in GRAPH.assets.values()
        for evaluation in (*_quality_results(snapshot, asset, failing), *_up_to_date(asset, outstanding))
    }
    executions = events.newest_executions(instance, list(expected))
    planned_by = {each.run_id for each in executions.values() if each.status.value == "PLANNED"}
    others = instance.get_runs(dg.RunsFilter(run_ids=list(planned_by))) if planned_by else []
    run_id = run.run_id if run else None
    waited_for = {each.run_id for each in others if not each.is_finished} - {run_id}

    for key, evaluation in expected.items():
        last, event = executions.get(key), materialized.get(key.asset_key.to_user_string())
        if last is None and event is None and evaluation.passed:
            continue
        if last and (last.run_id in waited_for or _says(last, evaluation, event)):
            continue
        is_own = run_id in [each.run_id for each in (last, event) if each]
        events.Writer(instance, run if is_own else None).check(events.aimed_at(evaluation, event))


def _says(last: Any, evaluation: dg.AssetCheckEvaluation, event: dg.EventLogRecord | None) -> bool:
    if last.status.value == "PLANNED" or last.evaluation.metadata != evaluation.metadata:
        return False
    target = last.evaluation.target_materialization_data
    return not event or event.run_id == last.run_id or bool(target and target.storage_id == event.storage_id)


def _up_to_date(asset: Asset, outstanding: Outstanding) -> Iterator[dg.AssetCheckEvaluation]:
    if not asset.withholds:
        return
    days = outstanding.days.get(asset.name, set())
    summary = f"{count(len(days), 'day')} missing or stale: {day_spans(days)}. Run `bidscreen run`."
    yield _evaluation(
        asset, UP_TO_DATE, "warning", days, summary if days else "No day is missing or stale.", {}
    )


def _evaluation(
    asset: Asset, name: str, severity: str, days: Collection[date], summary: str, shown: dict[str, Any]
) -> dg.AssetCheckEvaluation:
    return dg.AssetCheckEvaluation(
        dg.AssetKey(asset.name),
        name,
        not days,
        {"days_failed": len(days), **({"days": day_spans(days)} if days else {}), **shown},
        severity=dg.AssetCheckSeverity.ERROR if severity == "error" else dg.AssetCheckSeverity.WARN,
        description=summary,
    )
