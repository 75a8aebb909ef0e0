"""Schedules in Eastern time, which follow the dated parameters."""

import os
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

import dagster as dg

from market import deadlines, parameters
from market.calendar import EASTERN_NAME, operating_day, shift
from market.parameters import Parameter
from market.settings import Settings
from market_day.fetching import API_KEY_VARIABLE
from pipelines.jobs import fetch_feeds, market_day
from warehouse import clock

FETCH_LEAD = timedelta(minutes=20)


def schedules(settings: Settings) -> list[dg.ScheduleDefinition]:
    def schedule(
        name: str,
        description: str,
        job: dg.JobDefinition,
        parameter: Parameter[time],
        deadline: Callable[[date, Settings], datetime],
        days_ahead: int,
        lead: timedelta = timedelta(0),
    ) -> dg.ScheduleDefinition:
        def evaluate(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
            tick = context.scheduled_execution_time + lead
            day = shift(operating_day(tick), days_ahead)
            if deadline(day, settings).timestamp() != tick.timestamp():
                return dg.SkipReason(f"Another time is in force for {day}.")
            if job is fetch_feeds and not os.environ.get(API_KEY_VARIABLE):
                return dg.SkipReason(f"{API_KEY_VARIABLE} is not set.")
            return dg.RunRequest(run_key=str(day), tags={"operating_day": str(day)})

        return dg.ScheduleDefinition(
            name=name,
            description=description,
            job=job,
            cron_schedule=_crons(settings.amended(parameter), lead),
            execution_timezone=EASTERN_NAME,
            execution_fn=evaluate,
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )

    posting = (parameters.POSTING_TIME, deadlines.posting_time, deadlines.POSTING_LEAD_DAYS)
    return [
        schedule(
            "fetch_before_posting",
            "Fetches load and the seven-day forecast.",
            fetch_feeds,
            *posting,
            FETCH_LEAD,
        ),
        schedule("post_limits", "Computes and posts the limits for two days ahead.", market_day, *posting),
        schedule(
            "close_bidding",
            "Runs the final screening for tomorrow.",
            market_day,
            parameters.BID_CLOSE,
            deadlines.bid_close,
            1,
        ),
    ]


def _crons(parameter: Parameter[time], lead: timedelta) -> list[str]:
    """A tick at every time that is or will be in force; the one that is wrong for its day is skipped."""
    today = clock.today()
    times = {parameter.on(today).value, *(dated.value for dated in parameter.values if dated.since > today)}
    ticks = sorted(datetime.combine(today, moment) - lead for moment in times)
    return [f"{tick.minute} {tick.hour} * * *" for tick in ticks]
