"""Sensors that keep Dagster's own picture true: the log's commits, and runs that have died."""

from pathlib import Path

import dagster as dg

from pipelines.dead_runs import UNDER_WAY, fail_dead_runs
from pipelines.reporting import report_all
from pipelines.summaries import rules_of
from warehouse import clock
from warehouse.store import Warehouse
from warehouse.store.disk import sha256_of

_RUNNING = dg.DefaultSensorStatus.RUNNING


def upkeep_sensors(home: Path) -> list[dg.SensorDefinition]:
    @dg.sensor(minimum_interval_seconds=10, default_status=_RUNNING)
    def report_log(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Shows loads, retractions and other work done outside Dagster as materializations and checks."""
        if not Warehouse.exists(home):
            return dg.SkipReason("There is no warehouse yet.")
        warehouse = Warehouse(home)
        snapshot = warehouse.snapshot()
        under_way = context.instance.get_run_ids(dg.RunsFilter(statuses=UNDER_WAY))
        # Time alone makes a day stale when a deadline passes.
        period = int(clock.now().timestamp()) // 300
        facts = (snapshot.number, rules_of(snapshot.settings), under_way, period)
        state = sha256_of(repr(facts).encode())[:20]
        if state == context.cursor:
            return dg.SkipReason("Nothing has changed.")
        reported = report_all(context.instance, warehouse)
        if reported >= snapshot.number:
            context.update_cursor(state)
        return dg.SkipReason(f"Reported the log up to commit {reported}.")

    @dg.sensor(minimum_interval_seconds=10, default_status=_RUNNING)
    def dead_runs(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Fails each of bidscreen's runs whose process has died, so that it holds no place in the queue."""
        dead = fail_dead_runs(context.instance, home)
        return dg.SkipReason(f"Marked as failed: {', '.join(dead)}." if dead else "No run has died.")

    return [report_log, dead_runs]
