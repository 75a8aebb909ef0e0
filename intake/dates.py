"""Dates and times as files spell them. Nothing here knows which time zone a column is in."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta, timezone
from functools import cached_property, lru_cache

from intake.faults import CellError, Problems, quoted

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4}
_EXCEL_EPOCH = datetime(1899, 12, 30)

_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:t|,?\s+)(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|est|edt|ept|et)?\s*(?P<offset>[+-]\d\d(?::?\d\d)?)?)?"
)
_EITHER_ORDER = rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark){_YEAR}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_PATTERNS = [
    re.compile(_WEEKDAY + day + _CLOCK, re.ASCII)
    for day in (
        _EITHER_ORDER,
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{{3,9}})\.?[- ]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ]{_YEAR}",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)?", re.ASCII)


class Dates:
    """Reads one file's dates. `survey` yields each date's line and text, to decide if days come first."""

    def __init__(
        self,
        order: str | None,
        survey: Callable[[], Iterable[tuple[int, str]]],
        problems: Problems,
        *,
        is_hourly: bool,
    ) -> None:
        self._order = order
        self._survey = survey
        self._problems = problems
        self._is_hourly = is_hourly
        self.moment = lru_cache(50_000)(self._moment)

    def day(self, text: str) -> date:
        moment = self.moment(text)
        if moment.time() != datetime.min.time():
            raise CellError(f"{quoted(text)} has a time of day, and a day is wanted", "Give the date alone.")
        return moment.date()

    def _moment(self, text: str) -> datetime:
        """Parse a date or time. The result has a time zone only if the text has an offset."""
        try:
            if _ISO.fullmatch(text):
                return datetime.fromisoformat(text)
            if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text, re.ASCII):
                return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
            for pattern in _PATTERNS:
                if match := pattern.fullmatch(_plain(text)):
                    return self._day_of(match, text) + _time_of(match)
        except (ValueError, KeyError, OverflowError):
            raise CellError(f"there is no such date or time as {quoted(text)}", "Correct it.") from None
        if re.fullmatch(r"1\d{9}(\d{3})*", text):
            raise CellError(
                f"{quoted(text)} is a count from 1970, which does not say its time zone",
                'Write times as text; in pandas, with date_format="iso".',
            )
        raise CellError(f"{quoted(text)} is not a date", "Write it like 2025-03-10 or 2025-03-10T16:00.")

    def _day_of(self, match: re.Match[str], text: str) -> datetime:
        year = int(match["year"])
        if len(match["year"]) == 2:
            year += 2000 if year < 90 else 1900
        if "first" not in match.re.groupindex:
            month = int(match["month"]) if match["month"].isdigit() else _MONTH_NUMBERS[match["month"]]
            return datetime(year, month, int(match["day"]), tzinfo=_offset_of(match))
        is_day_first, reason = self._day_first
        month, day = (int(match[name]) for name in ("first", "other")[:: -1 if is_day_first else 1])
        if month > 12 >= day:
            raise CellError(
                f"the dates mix day-first and month-first: {quoted(text)} does not fit {reason}",
                "Write every date as YYYY-MM-DD.",
            )
        return datetime(year, month, day, tzinfo=_offset_of(match))

    @cached_property
    def _day_first(self) -> tuple[bool, str]:
        """Whether the day comes first, and how that is known."""
        if self._order:
            return self._order == "day-first", f"--date-order {self._order}"
        undecided: dict[tuple[str, int, int], tuple[int, re.Match[str]]] = {}
        for line, text in self._survey():
            if match := _PATTERNS[0].fullmatch(_plain(text)):
                first, other = int(match["first"]), int(match["other"])
                if (first > 12) != (other > 12):
                    if first > 12 and int(match["year"]) <= 31 and match["mark"] != ".":
                        self._problems.warn(
                            f"Dates such as {quoted(text)} were read as day, month, year", line
                        )
                    return first > 12, f"{quoted(text)} on line {line}"
                if first != other:
                    undecided.setdefault((match["year"], other, first), (line, match))
        if not undecided:
            return False, ""
        line, match = next(iter(undecided.values()))
        if match["mark"] == ".":
            return True, "dotted dates, which are day first"
        if self._is_hourly and len(undecided) > 2 and len({key[:2] for key in undecided}) == 1:
            self._problems.refuse(
                f"dates such as {quoted(match[0])} are days of one month if the day comes first, "
                "and months apart if the month does",
                "Say which with --date-order day-first or --date-order month-first.",
                line,
            )
        # PJM's own exports have AM and PM and are month first, so they need no warning.
        if not match["half"]:
            self._problems.warn(
                f"Dates such as {quoted(match[0])} were read month first; --date-order day-first reads "
                "them the other way",
                line,
            )
        return False, ""


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def _time_of(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (match["half"] and hour > 12):
        raise ValueError
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    microseconds = int((match["part"] or "")[:6].ljust(6, "0"))
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _offset_of(match: re.Match[str]) -> timezone | None:
    if offset := match["offset"]:
        size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
        return timezone(-size if offset[0] == "-" else size)
    hours = _OFFSET_HOURS.get(match["zone"])
    return None if hours is None else timezone(timedelta(hours=hours))
