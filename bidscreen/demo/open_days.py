"""The synthetic market's latest week, so that a visitor can bid whatever today's date is."""

import random
from collections.abc import Iterator
from datetime import date, time
from pathlib import Path

from bidscreen.demo import market
from bidscreen.demo.bids import WILD_BID
from market import deadlines
from market.calendar import at, days_between, hour_ending, hours_of, shift

VISITOR = WILD_BID[1]
# A posting serves later days too, so the visitor's file is for the last day that is posted ahead.
_DAYS_AHEAD = deadlines.POSTING_LEAD_DAYS
_LOAD_DAYS = 8
# The evening hours in which the visitor's file slips a decimal point.
_SLIPS = (18, 19, 20)


def open_day(today: date) -> date:
    return shift(today, _DAYS_AHEAD)


def write_inputs(folder: Path, today: date) -> list[Path]:
    """Load up to yesterday, and forecasts up to the open day. None while the story's days are still near."""
    if today < shift(market.BID_DAYS[-1], 30):
        return []
    folder.mkdir(exist_ok=True)
    rng, paths = (
        random.Random(today.toordinal()),
        [folder / f"{kind}-{today}.csv" for kind in ("load", "forecast")],
    )
    hours = [
        hour for day in days_between(shift(today, -_LOAD_DAYS), shift(today, -1)) for hour in hours_of(day)
    ]
    load = market.lse_load(rng, hours)
    market.write_csv(
        paths[0],
        "datetime_beginning_utc,lse,zone,load_mw",
        ((hour.isoformat(), *pair, load[pair][hour]) for hour in hours for pair in load),
    )
    market.write_csv(
        paths[1],
        "evaluated_at_utc,forecast_hour_beginning_utc,forecast_area,forecast_load_mw",
        _forecasts(today),
    )
    return paths


def write_bids_to_try(path: Path, today: date) -> None:
    """The visitor's load on the open day, with three hours ten times too high in one zone."""
    day = open_day(today)
    load = market.lse_load(random.Random(day.toordinal()), hours_of(day))
    market.write_csv(
        path,
        "operating_day,hour_ending,is_duplicate_hour,zone,bid_mw",
        (
            (day, *hour_ending(hour), zone, f"{mw * (10 if _slips(zone, hour_ending(hour)[0]) else 1):.1f}")
            for (lse, zone), hourly in load.items()
            if lse == VISITOR
            for hour, mw in hourly.items()
        ),
    )


def _slips(zone: str, hour: int) -> bool:
    return zone == WILD_BID[2] and hour in _SLIPS


def _forecasts(today: date) -> Iterator[tuple[object, ...]]:
    issued = at(shift(today, -1), time(15, 17)).isoformat()
    for day in days_between(shift(today, 1), open_day(today)):
        for zone in market.FORECAST_AREAS:
            yield from (
                (issued, hour.isoformat(), zone, round(market.expected_mw(zone, hour)))
                for hour in hours_of(day)
            )
