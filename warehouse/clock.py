"""The one place that reads the time."""

import os
from datetime import UTC, date, datetime

from market.calendar import EASTERN, FIRST_DAY, operating_day, shift
from market.errors import InputError

SIMULATED = "BIDSCREEN_NOW"
_LAST_DAY = date(2199, 12, 31)


def now() -> datetime:
    simulated = os.environ.get(SIMULATED)
    return parse_time(simulated, SIMULATED) if simulated else datetime.now(UTC)


def is_simulated() -> bool:
    return bool(os.environ.get(SIMULATED))


def today() -> date:
    return operating_day(now())


def parse_time(text: str, what: str) -> datetime:
    """An ISO time; Eastern unless it has an offset."""
    try:
        instant = datetime.fromisoformat(text.strip())
        return (instant if instant.tzinfo else instant.replace(tzinfo=EASTERN)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{what}: {text!r} is not a time. Write it like 2025-03-10T16:00.") from None


def parse_day(text: str) -> date:
    word = text.strip().lower()
    if word in ("today", "tomorrow"):
        return shift(today(), word == "tomorrow")
    try:
        day = date.fromisoformat(word)
    except ValueError:
        raise InputError(f"{text!r} is not a day. Write YYYY-MM-DD, today or tomorrow.") from None
    if not FIRST_DAY <= day <= _LAST_DAY:
        raise InputError(f"No rules are in force on {day}. Give a day from {FIRST_DAY} to {_LAST_DAY}.")
    return day
