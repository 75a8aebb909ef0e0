from datetime import date, datetime

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from market.calendar import EASTERN
from market.errors import InputError
from market.settings import Amendment, Settings
from market_day.webhook import alert
from pipelines.instance.storage import instance_of
from pipelines.running import run_job
from pipelines.schedules import schedules
from pipelines.wiring import build_definitions
from tests.scenario import DAY, when


def runs(name, first, ticks, settings):
    """The Eastern times at which the schedule starts a run, each with its Operating Day."""
    (schedule,) = (schedule for schedule in schedules(settings) if schedule.name == name)
    start = datetime.fromisoformat(first).replace(tzinfo=EASTERN).timestamp()
    times = schedule_execution_time_iterator(start, schedule.cron_schedule, schedule.execution_timezone)
    return [
        f"{tick:%m-%d %H:%M %Z} for {request.run_key}"
        for tick, _ in zip(times, range(ticks), strict=False)
        for request in schedule.evaluate_tick(
            dg.build_schedule_context(scheduled_execution_time=tick)
        ).run_requests
    ]


@pytest.mark.parametrize(
    ("name", "first", "expected"),
    [
        ("post_limits", "2025-03-08", ["03-08 16:00 EST for 2025-03-10", "03-09 16:00 EDT for 2025-03-11"]),
        ("post_limits", "2025-11-01", ["11-01 16:00 EDT for 2025-11-03", "11-02 16:00 EST for 2025-11-04"]),
        ("close_bidding", "2025-03-08", ["03-08 11:00 EST for 2025-03-09", "03-09 11:00 EDT for 2025-03-10"]),
        ("close_bidding", "2025-11-01", ["11-01 11:00 EDT for 2025-11-02", "11-02 11:00 EST for 2025-11-03"]),
    ],
)
def test_schedules_hold_over_both_clock_changes(name, first, expected):
    assert runs(name, first, 2, Settings()) == expected


def test_schedules_follow_a_dated_parameter(set_clock):
    set_clock(when(9, "12:00"))
    settings = Settings(parameters=(Amendment("bid_close", date(2025, 6, 20), "10:15", "A filing"),))
    assert runs("close_bidding", "2025-06-18", 4, settings) == [
        "06-18 11:00 EDT for 2025-06-19",
        "06-19 10:15 EDT for 2025-06-20",
    ]


def test_feeds_are_fetched_before_the_posting_only_with_a_key(monkeypatch):
    assert runs("fetch_before_posting", "2025-06-18", 1, Settings()) == []
    monkeypatch.setenv("PJM_API_KEY", "synthetic")
    assert runs("fetch_before_posting", "2025-06-18", 1, Settings()) == ["06-18 15:40 EDT for 2025-06-20"]


def test_a_missed_posting_calls_the_webhook_once(operator, market, webhook, set_clock):
    set_clock(when(2, "08:00"))
    market.settings(f'webhook_url = "{webhook.url}"').tenth().store()
    set_clock(when(2, "16:29"))
    operator.requests("missed_posting_alert")
    assert webhook.calls == []
    set_clock(when(2, "16:30"))
    operator.requests("missed_posting_alert", operator.requests("missed_posting_alert").cursor)
    assert [(call["event"], call["operating_day"]) for call in webhook.calls] == [
        ("missed_posting", str(DAY))
    ]


def test_a_day_that_cannot_be_posted_fails_its_run_which_calls_the_webhook(
    operator, market, webhook, set_clock
):
    set_clock(when(2, "16:00"))
    warehouse = market.settings(f'webhook_url = "{webhook.url}"').load("A", 1).load("B", 1).store()
    assert f"Missed posting: there are no limits for {DAY}." in run_job(warehouse, "market_day")

    with instance_of(market.home) as instance:
        (run,) = instance.get_runs()
        (failure,) = instance.all_logs(run.run_id, dg.DagsterEventType.RUN_FAILURE)
        context = dg.build_run_status_sensor_context("alert", failure.dagster_event, instance, run)
        build_definitions(market.home).resolve_sensor_def("failed_run_alert")(context.for_run_failure())
    (call,) = webhook.calls
    assert (call["event"], call["run_id"]) == ("run_failed", run.run_id) and "Missed posting" in call["text"]


def test_a_webhook_that_fails_is_tried_again_and_its_address_is_kept_secret(webhook):
    webhook.status = 503
    with pytest.raises(InputError, match="HTTP 503") as raised:
        alert(Settings(webhook_url=webhook.url), "run_failed", "text")
    assert len(webhook.calls) == 3 and "secret" not in str(raised.value)
