"""The one place that reads the time."""

import os
from datetime import UTC, date, datetime

from market.calendar import EASTERN, operating_day
from market.errors import InputError

SIMULATED = "BIDSCREEN_NOW"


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
