"""One cell's text as a value of a declared type."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, tzinfo

from intake.dates import Dates
from intake.faults import CellError, quoted
from intake.hours import instants, require_plausible
from intake.names import squashed
from warehouse.schema import Column

# How databases and data frames spell a missing value. Taken in readings and optional values.
NOTHING = ["null", "none", "na", "n/a", "nan", "nat", "<na>", "\\n"]
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "-1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)
# Traders' and gridstatus's words for declared choices.
_SYNONYMS = {
    "dec": "decrement",
    "inc": "increment",
    "fixeddemand": "fixed",
    "pricesensitivedemand": "pricesensitive",
    "da": "dayahead",
    "rt": "realtime",
    "dayaheadhourly": "dayahead",
    "realtimehourly": "realtime",
    "realtime5min": "realtime",
}
_OPEN_ENDED_YEAR = 9999


def flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise CellError(f"{quoted(text)} is neither true nor false", "Write true or false.")
    return _FLAGS[text.lower()]


def choice(text: str, column: Column) -> str:
    choices, spelling = {squashed(name): name for name in column.choices}, squashed(text)
    if found := choices.get(spelling) or choices.get(_SYNONYMS.get(spelling, "")):
        return found
    raise CellError(
        f"{quoted(text)} is not a known {column.name}", f"Use one of {', '.join(column.choices)}."
    )


def whole_number(text: str, column: Column) -> int:
    if not (match := re.fullmatch(r"([+-]?[0-9]{1,15})([.,]0{1,2})?", text)):
        raise CellError(f"{quoted(text)} is not a whole number", "Correct it.")
    number = int(match[1])
    if column.minimum is not None and number < column.minimum:
        raise CellError(f"{number} is too low", f"The least is {column.minimum}.")
    if column.maximum is not None and number > column.maximum:
        raise CellError(f"{number} is too high", f"The most is {column.maximum}.")
    return number


def day(text: str, column: Column, dates: Dates) -> date | None:
    if column.name == "end_day" and dates.moment(text).year == _OPEN_ENDED_YEAR:
        return None
    found = dates.day(text)
    if column.name != "end_day" or found < date.min.replace(year=2000):
        require_plausible(found, text)
    return found


def instant(text: str, text_utc: str, dates: Dates, zone: Callable[[], tzinfo]) -> datetime:
    """Read an instant from a local column, a UTC column or both. Either text may be empty."""
    eastern = instants(dates.moment(text), text, dates.moment(text).tzinfo or zone()) if text else []
    if not text_utc:
        return eastern[0]
    utc = instants(dates.moment(text_utc), text_utc, UTC)[0]
    # A spreadsheet may have cut the seconds from one of them.
    if eastern and not any(abs((utc - other).total_seconds()) < 60 for other in eastern):
        raise CellError(
            f"{quoted(text_utc)} UTC and {quoted(text)} Eastern disagree",
            "Correct the wrong one, or remove its column.",
        )
    return utc
