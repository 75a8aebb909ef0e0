"""The stretch of time that one row covers, from whichever of its columns say so. They must all agree."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import NamedTuple

from intake import bounds, hours, values
from intake.cells import Cells
from intake.faults import CellError, quoted
from intake.hours import BEGINNINGS, ENDINGS, MINUTE, SHORTEST_MINUTES
from intake.kinds import Kind
from market.calendar import EASTERN, HOUR, hour_ending, operating_day

_DAY = timedelta(days=1)
_HOUR_RANGE = re.compile(r"(he)? ?(\d\d?) ?(?:-|\u2013|to|thru|through) ?(?:he)? ?(\d\d?)", re.IGNORECASE)
_DURATION = re.compile(r"(?:pt)?(\d{1,5}(?:\.\d+)?)[ _-]?(?:([mh])[a-z]*)?", re.IGNORECASE)


class Span(NamedTuple):
    operating_day: date | None = None
    # Of the first hour that it touches.
    datetime_beginning_utc: datetime | None = None
    hour_ending: int | None = None
    is_duplicate_hour: bool = False
    # Only the order of the rows can tell whether it is this hour or the next.
    is_either_hour: bool = False
    # How far into that hour it begins; or, if only its end is known, ends.
    minute: int = 0
    # Its length, if the row gives one.
    minutes: int | None = None


class _Cell(NamedTuple):
    """A context that gives a cell's text, and puts any fault that arises down to its column."""

    text: str
    heading: str | None

    def __enter__(self) -> str:
        return self.text

    def __exit__(self, sort: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, CellError):
            error.column = self.heading


class RowTimes:
    """One row's time cells, by field, without the blank ones."""

    def __init__(self, given: dict[str, str], kind: Kind, cells: Cells) -> None:
        self._given = given
        self._kind = kind
        self._cells = cells
        self._are_in_order = cells.options.hours_in_order
        self._day = self._read_day("operating_day")
        self._last_day = self._read_day("last_day")
        # The hours that each column can mean, and the minutes into the hour that the columns give.
        self._claims: dict[str, list[datetime]] = {}
        self._minutes = set[int]()

    def span(self) -> Span:
        given = self._given
        begin = next(filter(given.__contains__, BEGINNINGS), None)
        ends = [field for field in ENDINGS if field in given]
        number, is_duplicate = self._number(has_stamp=bool(begin or ends))
        for field in filter(given.__contains__, BEGINNINGS) if begin else ends:
            self._claim(field)
        if not self._claims:
            return self._without_hour(number, is_duplicate)
        if len(self._minutes) > 1:
            raise CellError("the row's times disagree in their minutes", "Correct the wrong one.")
        # A day that is part of another column's time is not the Operating Day unless that time is Eastern.
        is_operating_day = not any(map(self._is_time_of_day, hours.STAMPS)) and number is not False
        day = self._day if is_operating_day else None
        starts = self._by_daylight(hours.agreed_hours(self._claims, day, number or None, is_duplicate))
        minute = min(self._minutes, default=0)
        minutes = self._length(starts, minute, ends[0] if begin and ends else None)
        if minutes and self._minutes and not begin:
            starts, minute = [start + (minute - minutes) // 60 * HOUR for start in starts], minute - minutes
        minute %= 60
        self._require_fitting(minute, minutes)
        is_either = len(starts) > 1 and (minutes or 0) <= 60
        return Span(operating_day(starts[0]), starts[0], *hour_ending(starts[0]), is_either, minute, minutes)

    def _cell(self, field: str) -> _Cell:
        return _Cell(self._given[field], self._cells.heading(field))

    def _read_day(self, field: str) -> date | None:
        if field not in self._given:
            return None
        with self._cell(field) as text:
            return values.day(text, self._kind.table["operating_day"], self._cells.dates)

    def _flag(self, field: str) -> bool | None:
        if field not in self._given:
            return None
        with self._cell(field) as text:
            return values.flag(text)

    def _zone(self, field: str) -> tzinfo:
        return self._cells.time_zones.of(field, self._given.get("time_zone"))

    def _number(self, *, has_stamp: bool) -> tuple[int | None, bool | None]:
        """The hour ending by the Eastern clock, or False if it counts otherwise; and its repeat mark."""
        if "hour_ending" not in self._given:
            return None, self._flag("is_duplicate_hour")
        heading = self._cells.heading("hour_ending") or "hour"
        with self._cell("hour_ending") as text:
            # Under a bare "Hour", 7-8 may as well be one hour by the clock.
            if (block := _HOUR_RANGE.fullmatch(text)) and (block[1] or "e" in heading.lower()):
                text, self._given["last_hour_ending"] = block[2], block[3]
            number, is_marked, minute = hours.hour_number(text, heading, are_in_order=self._are_in_order)
        is_duplicate = is_marked or self._flag("is_duplicate_hour")
        if not self._day:
            return number, is_duplicate
        if minute < 60 and not has_stamp:
            self._minutes.add(minute)
        zone = self._zone("hour_ending")
        self._claims["operating_day and hour_ending"] = hours.numbered_hours(
            self._day, number, zone, are_in_order=self._are_in_order
        )
        return zone is EASTERN and not self._are_in_order and number, is_duplicate

    def _is_time_of_day(self, field: str) -> bool:
        return field in self._given and hours.time_of_day(self._given[field]) is not None

    def _moment(self, field: str, text: str) -> datetime:
        """The stamp as the file's clock shows it. A time of day takes the row's date."""
        is_end, clock = field in ENDINGS, hours.time_of_day(text)
        day = (self._last_day if is_end else None) or self._day
        if clock is None:
            moment = self._cells.dates.moment(text.removesuffix("*") if is_end else text)
            return hours.on_the_grid(moment, text, is_end=is_end)
        if day is None:
            raise CellError(f"{quoted(text)} has no date", "Add a date column, or give the date with it.")
        if self._are_in_order and not is_end and text.isdigit() and len(text) < 3:
            return hours.numbered_hours(day, int(text) + 1, self._zone(field), are_in_order=True)[0]
        if clock > _DAY or (clock == _DAY and not is_end):
            raise CellError(
                f"{quoted(text)} is past the day's end", "Hours begin at 0 to 23, and end at 1 to 24."
            )
        if is_end and not clock and not self._last_day:
            if not any(field in self._given for field in BEGINNINGS):
                raise CellError(f"{quoted(text)} may end this day or the one before", "Write it as 24:00.")
            clock = _DAY
        return hours.on_the_grid(datetime.combine(day, time.min) + clock, text, is_end=is_end)

    def _stamp(self, field: str) -> tuple[list[datetime], int]:
        """The starts of the hours that a stamp can lie in, and how many minutes into them it is."""
        with self._cell(field) as text:
            moment = self._moment(field, text)
            zone = moment.tzinfo or self._zone(field)
            if field in BEGINNINGS:
                return hours.instants(moment.replace(minute=0), text, zone), moment.minute
            if field == "ept_hour_ending" and not moment.tzinfo and not moment.minute:
                # Settlement reports give the hour's number, not the clock's time at its end.
                return hours.instants(moment - HOUR, text, zone)[-1 if text.endswith("*") else 0 :], 60
            if self._cells.is_version_1:
                return [end - HOUR for end in hours.instants(moment, text, zone)], 60
            return hours.hours_ended(moment, text, zone)[
                -1 if text.endswith("*") else 0 :
            ], moment.minute or 60

    def _claim(self, field: str) -> None:
        self._claims[field], minute = self._stamp(field)
        self._minutes.add(minute)

    def _by_daylight(self, starts: list[datetime]) -> list[datetime]:
        if len(starts) > 1 and "dst_flag" in self._given:
            heading = self._cells.heading("dst_flag")
            raise CellError(
                "the flag may mark the repeated hour or daylight time",
                f'Say which with --column "{heading}=is_duplicate_hour" or --column "{heading}=is_dst".',
                heading,
            )
        if len(starts) > 1 and (is_daylight := self._flag("is_daylight_time")) is not None:
            return [
                start for start in starts if bool(start.astimezone(EASTERN).dst()) == is_daylight
            ] or starts
        return starts

    def _length(self, starts: list[datetime], minute: int, end: str | None) -> int | None:
        lengths = {self._until(end, [start + minute * MINUTE for start in starts])} if end else set()
        if "last_hour_ending" in self._given:
            with self._cell("last_hour_ending") as text:
                number, _, _ = hours.hour_number(text, "hour", are_in_order=self._are_in_order)
                day, zone = self._day or operating_day(starts[0]), self._zone("hour_ending")
                last = hours.numbered_hours(day, number, zone, are_in_order=self._are_in_order)
                lengths.add((last[0 if last == starts else -1] + HOUR - starts[0]) // MINUTE - minute % 60)
        if "duration" in self._given:
            with self._cell("duration") as text:
                lengths.add(
                    _duration(
                        text, self._cells.heading("duration") or "", self._cells.renamed_heading("duration")
                    )
                )
        if len(lengths) > 1:
            raise CellError("the row's end and its duration disagree", "Correct the wrong one.")
        is_same_day = self._last_day in (None, self._day) or not self._day
        if not is_same_day and not any(map(self._is_time_of_day, ENDINGS)):
            heading = self._cells.heading("last_day")
            fix = f'Give a row for each day. If that is not what it means, add --column "{heading}=".'
            raise CellError("the row runs over several days", fix, heading)
        return min(lengths, default=None)

    def _until(self, field: str, begins: list[datetime]) -> int:
        starts, minute = self._stamp(field)
        ends = [start + minute * MINUTE for start in starts]
        shortest = min((end - begin for end in ends for begin in begins if end > begin), default=timedelta(0))
        if shortest <= HOUR:
            return shortest // MINUTE
        text = self._given[field]
        if not re.search(r":|\d[ T]\d|^\d{1,4}$|^\d{5}", text):
            raise CellError(f"{quoted(text)} has no time of day", "Say at what time the block ends.")
        # A block runs until the clock first shows its end: at 02:00 in autumn, both hours ending 2 are over.
        is_first = self._moment(field, text).hour < 2
        return (ends[0 if is_first else -1] - begins[0]) // MINUTE

    def _require_fitting(self, minute: int, minutes: int | None) -> None:
        kind, length = self._kind, 60 if minutes is None else minutes
        if length <= 0:
            raise CellError("the row does not end after it begins", "Correct its times.")
        if length > 60 and (kind.is_measured or not kind.is_hourly):
            raise CellError(
                f"the row covers {length / 60:g} hours, and {kind.name} needs each hour's own figure",
                "Give one row for each hour.",
            )
        if length > 60 * bounds.BLOCK_HOURS:
            raise CellError(f"the block is over {bounds.BLOCK_HOURS} hours long", "Correct it, or split it.")
        if not kind.is_measured and (minute or length % 60):
            raise CellError(
                f"the row is not on the hour, and {kind.name} takes only whole hours",
                "Begin and end each row on the hour.",
            )
        if minutes and kind.is_measured and (minute + minutes > 60 or minutes % SHORTEST_MINUTES):
            raise CellError(
                "the interval runs into the next hour, or is no multiple of 5 minutes",
                "Give one row for each hour, or for each 5, 15 or 30 minutes.",
            )

    def _without_hour(self, number: int | None, is_duplicate: bool | None) -> Span:
        """A table with `hour_ending` may leave the hour, or even the day, blank."""
        table = self._kind.table
        for field, value in (("operating_day", self._day), ("hour_ending", number)):
            if value is None and not ("hour_ending" in table.names and table[field].nullable):
                raise CellError("the day or hour is blank", "Fill it in.", self._cells.heading(field))
        if is_duplicate and number != 2:
            raise CellError("only hour ending 2 is ever repeated", "Make is_duplicate_hour false.")
        if number == 25 or "last_hour_ending" in self._given:
            raise CellError("a row with no day is for one hour, from 1 to 24", "Correct the hour.")
        return Span(self._day, None, number, bool(is_duplicate))


def _duration(text: str, heading: str, renamed: str) -> int:
    """In minutes. A bare number takes its unit from the heading."""
    if ":" in text and (clock := hours.time_of_day(text)):
        return clock // MINUTE
    match = _DURATION.fullmatch(text)
    in_heading = re.search(r"(m)in|(h)(?:ou)?r", f"{renamed} {heading}".lower())
    if match and (unit := match[2] or (in_heading and in_heading[0][0])):
        return round(Decimal(match[1]) * (60 if unit.lower() == "h" else 1))
    raise CellError(
        f"{quoted(text)} is not a length of time with its unit",
        f'Write it like 15 min, or add --column "{heading}=duration_minutes" or '
        f'--column "{heading}=duration_hours".',
    )
