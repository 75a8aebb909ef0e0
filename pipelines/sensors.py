"""Sensors: the inbox, catching up after downtime, and alerts."""

import json
from pathlib import Path

import dagster as dg
import polars as pl

from assets import GRAPH
from market.deadlines import POSTING_GRACE
from market_day import alerts, arrivals, inbox, outbox
from market_day.duties import duties, missed_postings
from market_day.webhook import alert, alert_settings
from pipelines import tags
from pipelines.dead_runs import UNDER_WAY, fail_dead_runs
from pipelines.jobs import inbox_arrivals, market_day
from warehouse import clock
from warehouse.settings_file import read_settings
from warehouse.store import Warehouse
from warehouse.store.disk import sha256_of

_RUNNING = dg.DefaultSensorStatus.RUNNING
_RETRIES_AFTER_DEATH = 2
_NO_WAREHOUSE = dg.SkipReason("There is no warehouse yet.")


def sensors(home: Path) -> list[dg.SensorDefinition]:
    @dg.sensor(name="inbox", job=inbox_arrivals, minimum_interval_seconds=5, default_status=_RUNNING)
    def inbox_sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when a file in the inbox has stopped changing."""
        if not Warehouse.exists(home):
            return _NO_WAREHOUSE
        dropped, claims = inbox.scan(home), arrivals.claims(home)
        if not dropped and not claims:
            return dg.SkipReason("The inbox is empty.")
        quiet = read_settings(home).inbox_quiet_seconds
        waiting = [*(file for file in dropped.items() if not file[1].seconds_to_settle(quiet)), *claims]
        if not waiting or _is_under_way(context, inbox_arrivals, home):
            return dg.SkipReason("Waiting for a file to be completely written, or for the run before.")
        ten_minutes = clock.now().strftime("%F %H:%M")[:-1]
        return dg.RunRequest(run_key=_key(waiting, ten_minutes, _deaths(context, inbox_arrivals)))

    @dg.sensor(job=market_day, minimum_interval_seconds=60, default_status=_RUNNING)
    def catch_up(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when a posting, a close or a receipt is owed, as after downtime or a late forecast."""
        if not Warehouse.exists(home):
            return _NO_WAREHOUSE
        snapshot, now = Warehouse(home).snapshot(), clock.now()
        owed, unsent = duties(snapshot, now), outbox.undelivered(snapshot)
        if not (owed or unsent) or _is_under_way(context, market_day, home):
            return dg.SkipReason("Nothing is owed, or a run is handling it.")
        # What failed is tried again when an input or setting changes, and otherwise hourly.
        inputs = (
            snapshot.last(pl.col("action") == "load"),
            len(snapshot.retractions),
            snapshot.settings.recorded(),
        )
        return dg.RunRequest(
            run_key=_key(owed, unsent, inputs, now.strftime("%F %H"), _deaths(context, market_day))
        )

    @dg.sensor(minimum_interval_seconds=60, default_status=_RUNNING)
    def missed_posting_alert(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Calls the webhook, once for each day that is still not posted half an hour after its time."""
        if not Warehouse.exists(home):
            return _NO_WAREHOUSE
        snapshot = Warehouse(home).snapshot()
        missed = missed_postings(snapshot, clock.now() - POSTING_GRACE)
        for day in (day for day in missed if str(day) > (context.cursor or "")):
            text = f"bidscreen: the limits for {day} are not posted. See `bidscreen status`."
            alert(snapshot.settings, "missed_posting", text, operating_day=str(day))
            context.update_cursor(str(day))
        return dg.SkipReason(
            f"Not posted: {', '.join(map(str, missed))}." if missed else "No posting is missed."
        )

    @dg.sensor(minimum_interval_seconds=60, default_status=_RUNNING)
    def market_alert(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Calls the webhook, once each, for a missing zone, a refused file, broken settings and the like."""
        if not Warehouse.exists(home):
            return _NO_WAREHOUSE
        sent = json.loads(context.cursor or "[]")
        standing = alerts.send_new(home, sent, lambda keys: context.update_cursor(json.dumps(keys)))
        return dg.SkipReason(" ".join(each.text for each in standing) or "Nothing needs a person.")

    @dg.run_failure_sensor(monitor_all_code_locations=True, default_status=_RUNNING)
    def failed_run_alert(context: dg.RunFailureSensorContext) -> None:
        """Calls the webhook when one of bidscreen's runs fails, wherever it was started."""
        run, failures = context.dagster_run, context.get_step_failure_events()
        if not _is_ours(run, {str(event.step_key) for event in failures}):
            return
        errors = [event.step_failure_data.error for event in failures]
        cause = next(
            ((error.cause or error).message for error in errors if error), context.failure_event.message
        )
        alert(
            alert_settings(home),
            "run_failed",
            f"bidscreen: {run.job_name} failed. {cause}".strip(),
            run_id=run.run_id,
        )

    return [inbox_sensor, catch_up, missed_posting_alert, market_alert, failed_run_alert]


def _is_under_way(context: dg.SensorEvaluationContext, job: dg.JobDefinition, home: Path) -> bool:
    fail_dead_runs(context.instance, home)
    statuses = [dg.DagsterRunStatus.QUEUED, *UNDER_WAY]
    return bool(
        context.instance.get_runs(dg.RunsFilter(job_name=job.name, statuses=statuses, tags=tags.MARKET_DAY))
    )


def _deaths(context: dg.SensorEvaluationContext, job: dg.JobDefinition) -> int:
    """Part of a run's key, so that what a killed run left undone is tried again at once, but not for ever."""
    runs = context.instance.get_runs(dg.RunsFilter(job_name=job.name), limit=_RETRIES_AFTER_DEATH)
    return sum(run.is_failure and run.tags.get("dagster/failure_reason") != "STEP_FAILURE" for run in runs)


def _is_ours(run: dg.DagsterRun, failed_steps: set[str]) -> bool:
    """In a shared deployment, a run of chosen assets can hold the user's as well as ours."""
    selected = {key.to_user_string() for key in run.asset_selection or ()}
    ours = {name for name in selected if name in GRAPH.tables}
    if failed_steps:
        return tags.WORK in run.tags or bool(ours and failed_steps & GRAPH.assets.keys())
    return bool(ours or run.tags.keys() & {tags.WORK, tags.REPORTED})


def _key(*facts: object) -> str:
    return sha256_of(repr(facts).encode())[:20]
