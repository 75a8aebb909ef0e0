"""The hours that one cell can mean: a time that begins or ends an interval, or an hour's number."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from intake.faults import CellError, quoted
from market.calendar import EASTERN, HOUR, hour_ending, hours_of, operating_day

# Columns that identify an hour by themselves, the most reliable first.
BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept")
ENDINGS = ("datetime_ending_utc", "ept_hour_ending", "datetime_ending_ept")
STAMPS = (*BEGINNINGS, *ENDINGS)
HOUR_FIELDS = (*STAMPS, "operating_day", "hour_ending", "is_duplicate_hour")
# Columns that say more about a row's time.
QUALIFIERS = ("time_zone", "duration", "last_hour_ending", "last_day", "is_daylight_time", "dst_flag")
MINUTE = timedelta(minutes=1)
SHORTEST_MINUTES = 5

_YEARS = range(1990, 2200)
_HOUR_NUMBER = re.compile(
    r"(?:he|hour ending|hour|hr|h)?[ _]*(\d\d?)(?:[.,]0+|:00(?::00)?)?\s*(\*|x)?", re.IGNORECASE | re.ASCII
)
_TIME_OF_DAY = re.compile(
    r"(?:h[be][ _]*)?(\d\d?)(?::?([0-5]\d)(?::([0-5]\d))?)?(?:[.,]0+)?\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
# An Excel serial number with four decimals can be off by this much.
_NOISE = timedelta(seconds=5)
_IN_ORDER = "If the day's hours are numbered in order, not by the clock, add --hours-in-order."


class AbsentHourError(CellError):
    """An hour that the day lacks. A row that only pads it out is no fault."""


def require_plausible(moment: date, text: str) -> None:
    if moment.year not in _YEARS:
        raise CellError(f"{quoted(text)} is in the year {moment.year}", "Correct the year.")


def _readings(moment: datetime, zone: tzinfo) -> list[datetime]:
    if moment.tzinfo or zone is UTC:
        return [moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)]
    first, second = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [] if first > second else sorted({first, second})


def instants(moment: datetime, text: str, zone: tzinfo) -> list[datetime]:
    """The UTC instants that a time can mean: two in the repeated autumn hour, otherwise one."""
    require_plausible(moment, text)
    if found := _readings(moment, zone):
        return found
    raise AbsentHourError(
        f"{quoted(text)} does not exist: clocks skip from 02:00 to 03:00 on {moment.date()}",
        "Remove or correct the row; that day has no hour ending 3.",
    )


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight of `7`, `0715`, `07:15` or `7:15 AM`; None for anything else."""
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    return timedelta(hours=hour, minutes=int(match[2] or 0), seconds=int(match[3] or 0))


def hour_number(text: str, heading: str, *, are_in_order: bool) -> tuple[int, bool, int]:
    """An hour ending, whether it is marked as the repeated one, and how many of its minutes have passed."""
    number, is_marked, minute = -1, False, 60
    if match := _HOUR_NUMBER.fullmatch(text):
        number, is_marked = int(match[1]), bool(match[2])
    elif (clock := time_of_day(text.removesuffix("*"))) is not None and not clock % (
        SHORTEST_MINUTES * MINUTE
    ):
        number, is_marked = -(-clock // HOUR), text.endswith("*")
        minute = clock % HOUR // MINUTE or 60
    if 1 <= number <= 24 + are_in_order:
        return number, is_marked, minute
    cause = f"{quoted(text)} is not an hour ending"
    if number == 25:
        raise AbsentHourError(cause, f"{_IN_ORDER} If 25 stands for the second hour ending 2, write it 2*.")
    if number == 0:
        raise CellError(
            cause,
            f'If the column gives each hour\'s beginning, add --column "{heading}=hour_beginning". '
            "If it gives the end, write midnight as 24.",
        )
    raise CellError(
        cause,
        "Number the hours 1 to 24. The repeated autumn hour is a second 2, with is_duplicate_hour true.",
    )


def on_the_grid(moment: datetime, text: str, *, is_end: bool) -> datetime:
    """The time without a spreadsheet's noise. An end such as 16:59 runs to 17:00."""
    require_plausible(moment, text)
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    if not (moment.minute or moment.second or moment.microsecond):
        return moment
    late = moment + _NOISE + MINUTE * is_end
    whole = late.replace(minute=late.minute - late.minute % SHORTEST_MINUTES, second=0, microsecond=0)
    if moment - whole > _NOISE:
        raise CellError(
            f"{quoted(text)} is not on the hour, nor a multiple of {SHORTEST_MINUTES} minutes past it",
            "Give one row for each hour, or for each 5, 15 or 30 minutes.",
        )
    return whole


def hours_ended(end: datetime, text: str, zone: tzinfo) -> list[datetime]:
    """The starts of the hours that an interval with this end can lie in.

    At a clock change some files give the hour's number as its end, and others what the clock then showed.
    """
    start = (end - MINUTE).replace(minute=0)
    by_clock = [] if end.minute else [instant - HOUR for instant in _readings(end, zone)]
    return sorted({*by_clock, *_readings(start, zone)}) or instants(start, text, zone)


def numbered_hours(day: date, number: int, zone: tzinfo, *, are_in_order: bool) -> list[datetime]:
    if are_in_order and zone is EASTERN:
        if number > len(starts := hours_of(day)):
            raise AbsentHourError(f"{day} has only {len(starts)} hours", "Remove or correct the row.")
        return [starts[number - 1]]
    if number > 24:
        raise AbsentHourError(f"{day} has only 24 hours in its time zone", "Remove or correct the row.")
    try:
        return instants(datetime.combine(day, time(number - 1)), f"hour ending {number}", zone)
    except AbsentHourError as error:
        raise AbsentHourError(error.cause, f"{error.fix} {_IN_ORDER}") from None


def agreed_hours(
    claims: dict[str, list[datetime]], day: date | None, number: int | None, is_duplicate: bool | None
) -> list[datetime]:
    """The hour that fits everything given, or the two autumn hours where nothing tells them apart."""
    (first_name, starts), *others = claims.items()
    for name, claimed in others:
        if not set(starts) & set(claimed):
            raise CellError(
                f"{first_name} and {name} disagree: they mean the hours beginning "
                f"{starts[0]:%Y-%m-%d %H:%M} and {claimed[0]:%Y-%m-%d %H:%M} UTC",
                "Correct the wrong one, or remove its column.",
            )
        starts = [start for start in starts if start in claimed]
    true_day, true_number = operating_day(starts[0]), hour_ending(starts[0])[0]
    if starts[0].minute or (day or true_day, number or true_number) != (true_day, true_number):
        raise CellError(
            f"{first_name} means hour ending {true_number} of {true_day}, "
            "and the row's day or hour disagrees",
            "Correct the wrong one, or remove its column.",
        )
    if is_duplicate is None:
        return starts
    if fitting := [start for start in starts if hour_ending(start)[1] == is_duplicate]:
        return fitting
    raise (AbsentHourError if is_duplicate else CellError)(
        f"hour ending {true_number} of {true_day} is {'not ' * is_duplicate}the repeated hour",
        "Mark only the second hour ending 2 of the autumn clock change as is_duplicate_hour.",
    )
