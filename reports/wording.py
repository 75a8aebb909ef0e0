"""Writes quantities, times and days for people to read."""

from collections.abc import Iterable
from datetime import date, datetime

from market.calendar import EASTERN, hour_ending, spans
from market.units import to_mw


def megawatts(kilowatts: int) -> str:
    return f"{to_mw(kilowatts):,} MW"


def eastern(instant: datetime) -> str:
    local = instant.astimezone(EASTERN)
    return f"{local:%Y-%m-%d %H:%M:%S %Z}" if local.second else f"{local:%Y-%m-%d %H:%M %Z}"


def hour_name(start: datetime) -> str:
    """`HE 02*` is the repeated hour of the autumn clock change, as PJM writes it."""
    number, is_duplicate = hour_ending(start)
    return f"HE {number:02d}{'*' if is_duplicate else ''}"


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[str], most: int = 6) -> str:
    names = list(items)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def day_spans(days: Iterable[date]) -> str:
    return listing((f"{first}" if first == last else f"{first} to {last}" for first, last in spans(days)), 4)
