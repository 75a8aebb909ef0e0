"""Which hour a row means, from whichever of its columns say so. They must all agree."""

import re
from datetime import UTC, date, datetime, time, timedelta

from intake.dates import Dates
from intake.faults import CellError, quoted
from market.calendar import EASTERN, HOUR, hour_ending, operating_day

# Columns that identify an hour by themselves, the most reliable first.
BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept")
ENDINGS = ("datetime_ending_utc", "ept_hour_ending", "datetime_ending_ept")
STAMPS = (*BEGINNINGS, *ENDINGS)
HOUR_FIELDS = (*STAMPS, "operating_day", "hour_ending", "is_duplicate_hour")

_YEARS = range(1990, 2200)
_HOUR_NUMBER = re.compile(
    r"(?:he|hour ending|hour|hr|h)?[ _]*(\d\d?)(?:[.,]0+|:00(?::00)?)?\s*(\*|x)?", re.IGNORECASE | re.ASCII
)
# An Excel serial number with four decimals can be off by this much.
_NOISE = timedelta(seconds=5)


def require_plausible(moment: date, text: str) -> None:
    if moment.year not in _YEARS:
        raise CellError(f"{quoted(text)} is in the year {moment.year}", "Correct the year.")


def instants(moment: datetime, text: str, *, is_utc: bool) -> list[datetime]:
    """The UTC instants that a time can mean: two in the repeated autumn hour, otherwise one."""
    require_plausible(moment, text)
    if moment.tzinfo or is_utc:
        return [moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)]
    first, second = (moment.replace(tzinfo=EASTERN, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first > second:
        raise CellError(
            f"{quoted(text)} does not exist: Eastern clocks skip from 02:00 to 03:00 on {moment.date()}",
            "Remove or correct the row; that day has no hour ending 3.",
        )
    return sorted({first, second})


def hour_number(text: str) -> tuple[int, bool]:
    """An hour ending, and whether it is marked as the repeated one."""
    match = _HOUR_NUMBER.fullmatch(text)
    if not match or not 1 <= int(match[1]) <= 24:
        raise CellError(
            f"{quoted(text)} is not an hour ending",
            "Number the hours 1 to 24. The repeated autumn hour is a second 2, with is_duplicate_hour true.",
        )
    return int(match[1]), bool(match[2])


def stamped_hours(field: str, text: str, dates: Dates) -> list[datetime]:
    """The starts of the hours that one of the `STAMPS` can mean."""
    moment = dates.moment(text.removesuffix("*") if field == "ept_hour_ending" else text)
    require_plausible(moment, text)
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    whole = (moment + _NOISE).replace(minute=0, second=0, microsecond=0)
    if abs(whole - moment) > _NOISE:
        raise CellError(f"{quoted(text)} is not on the hour", "Give one row for each whole hour.")
    if field == "ept_hour_ending" and not whole.tzinfo:
        # Settlement reports give the hour's number, not the clock's time at its end.
        return instants(whole - HOUR, text, is_utc=False)[-1 if text.endswith("*") else 0 :]
    found = instants(whole, text, is_utc=field.endswith("_utc"))
    return [instant - HOUR for instant in found] if field in ENDINGS else found


def numbered_hours(day: date, number: int) -> list[datetime]:
    return instants(datetime.combine(day, time(number - 1)), f"hour ending {number}", is_utc=False)


def agreed_hours(
    stamps: dict[str, list[datetime]], day: date | None, number: int | None, is_duplicate: bool | None
) -> list[datetime]:
    """The hour that fits everything given, or the two autumn hours where nothing tells them apart."""
    claims = dict(stamps)
    if day and number:
        claims["operating_day and hour_ending"] = numbered_hours(day, number)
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
    if (day or true_day, number or true_number) != (true_day, true_number):
        raise CellError(
            f"{first_name} means hour ending {true_number} of {true_day}, "
            "and the row's day or hour disagrees",
            "Correct the wrong one, or remove its column.",
        )
    if is_duplicate is None:
        return starts
    if fitting := [start for start in starts if hour_ending(start)[1] == is_duplicate]:
        return fitting
    raise CellError(
        f"hour ending {true_number} of {true_day} is {'not ' * is_duplicate}the repeated hour",
        "Mark only the second hour ending 2 of the autumn clock change as is_duplicate_hour.",
    )
