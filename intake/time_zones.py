"""The time zone of a time with no offset: from its heading, a column or `--time-zone`, or else Eastern."""

import re
from collections.abc import Mapping
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from intake.faults import CellError, Problems, quoted
from intake.names import squashed
from market.calendar import EASTERN

_REGIONS = {
    "eastern": (EASTERN, -5),
    "central": (ZoneInfo("America/Chicago"), -6),
    "mountain": (ZoneInfo("America/Denver"), -7),
    "pacific": (ZoneInfo("America/Los_Angeles"), -8),
}


def _spellings() -> dict[str, tzinfo]:
    found: dict[str, tzinfo] = dict.fromkeys(("utc", "gmt", "z", "etcutc"), UTC)
    for region, (prevailing, hours) in _REGIONS.items():
        found |= dict.fromkeys(
            (f"{region[0]}t", region, f"{region}time", f"us{region}", squashed(prevailing.key)), prevailing
        )
        standard, daylight = (timezone(timedelta(hours=hours + ahead)) for ahead in (0, 1))
        for word, zone in (("prevailing", prevailing), ("standard", standard), ("daylight", daylight)):
            found |= dict.fromkeys((f"{region[0]}{word[0]}t", region + word, f"{region}{word}time"), zone)
    return found


_ZONES = _spellings()
_EASTERN_ZONES = [_ZONES[name] for name in ("ept", "est", "edt")]
_WORDS = r"(?:eastern|central|mountain|pacific)(?:[ _](?:prevailing|standard|daylight))?"
_OFFSET = r"(?:utc|gmt)?\s?([+-])(\d\d?)(?::?(\d\d))?"
_IN_HEADING = re.compile(
    rf"(?<![a-z])(?:(?:utc|gmt)(?:\s?[+-]\d\d?(?::?\d\d)?)?|[ecmp][sdp]t|[ec]t|{_WORDS})(?![a-z])",
    re.IGNORECASE,
)
_IN_NOTE = re.compile(rf"\b(?:UTC|GMT|EST|[CMP][SDP]T|(?i:{_WORDS} time)|(?:US|America)/\w+)\b")
# The time at which a report was made says nothing of the times in it.
_DATELINE = re.compile(r"\d:\d\d|generat|creat|export|print|download", re.IGNORECASE)
_ALL_TIMES = re.compile(r"\b(times|hours|timestamps|time ?zone)\b", re.IGNORECASE)


@cache
def _world() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


def find_time_zone(text: str) -> tzinfo | None:
    if (match := re.fullmatch(_OFFSET, text.lower())) and int(match[2]) < 15:
        size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-size if match[1] == "-" else size)
    if found := _ZONES.get(squashed(text)):
        return found
    is_known = re.fullmatch(r"[A-Za-z]{2,}/[\w/+-]{3,}", text) and text.lower() in _world()
    return ZoneInfo(_world()[text.lower()]) if is_known else None


def time_zone_named(text: str) -> tzinfo:
    if zone := find_time_zone(text):
        return zone
    raise CellError(f"unknown time zone {quoted(text)}", "Write it like UTC, EPT, EST or America/Chicago.")


def time_zone_in(heading: str) -> tzinfo | None:
    match = _IN_HEADING.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return find_time_zone(match[0]) if match else None


def without_time_zone(heading: str) -> str:
    return _IN_HEADING.sub("", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


class TimeZones:
    """Settles the zone of each of a file's times. `finish` then weighs what its titles and footers say."""

    def __init__(self, headings: Mapping[str, str], option: str | None, problems: Problems) -> None:
        self._in_heading = {field: time_zone_in(heading) for field, heading in headings.items()}
        self._option = time_zone_named(option) if option else None
        self._problems = problems
        self._has_assumed = False

    def of(self, field: str, cell: str | None) -> tzinfo:
        """The zone of a field's times, given the row's time-zone cell."""
        stated = self._in_heading.get(field) or (UTC if field.endswith("_utc") else None)
        if stated not in (None, EASTERN):
            return stated or UTC
        in_cell = time_zone_named(cell) if cell else None
        if stated and in_cell and in_cell not in _EASTERN_ZONES:
            raise CellError(f"the heading says Eastern and the row says {cell}", "Correct one of them.")
        found = in_cell or stated or self._option
        self._has_assumed |= found is None
        return found or EASTERN

    def finish(self) -> None:
        for text, line in self._problems.notes if self._has_assumed else ():
            match = _IN_NOTE.search(text)
            is_about_rows = _ALL_TIMES.search(text) or not _DATELINE.search(text)
            if match and is_about_rows and find_time_zone(match[0]) not in (None, EASTERN):
                self._problems.fault(
                    f"{quoted(text)} mentions {match[0]}, and the times would be read as Eastern clock time",
                    f'If they are in {match[0]} all year, add --time-zone "{match[0]}"; if they follow '
                    "Eastern clocks, add --time-zone EPT.",
                    line,
                )
