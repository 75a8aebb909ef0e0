"""The Recent Load Share: its window, its winning hour, and what was left out."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from assets.daily_load_shares import DAILY_LOAD_SHARES, ZONE_DAYS, ZONE_HOURS
from assets.recent_load_shares import RECENT_LOAD_SHARES
from market import deadlines, parameters
from market.calendar import days_between, hours_of, shift
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.words import OUR_READING, SHARE_SECTION, dated_hour, digits
from reports.explanation.zone_load import readings, zone_load_step
from reports.tree import Step
from reports.wording import count, day_spans, hour_name, listing, megawatts

_SHARE_FACTS = ("load_share", "share_hour", "lse_load_kw", "zone_load_kw")


def exact_share(row: Row) -> Fraction:
    if row["share_hour"] is None:
        return Fraction(0)
    return min(max(Fraction(row["lse_load_kw"], row["zone_load_kw"]), Fraction(0)), Fraction(1))


def hides_shares(reader: Reader, window: Row) -> bool:
    """Whether to hide the share: in a zone summed from two LSEs, it would reveal the other's load."""
    if not reader.is_private or window["basis"] != "lse_sum":
        return False
    days = (reader.row(ZONE_DAYS, day, zone=window["zone"], basis="lse_sum") for day in window["window_days"])
    return any(day is not None and day["lse_count"] == 2 for day in days)


def daily_shares(reader: Reader, window: Row, lse: str) -> dict[date, Row | None]:
    """The LSE's highest hour on each day of the window; None where it has no hour that counts."""
    rows = {
        day: reader.row(DAILY_LOAD_SHARES, day, lse=lse, zone=window["zone"]) for day in window["window_days"]
    }
    return {day: row if row and row["share_hour"] else None for day, row in rows.items()}


def share_step(reader: Reader, point: Row, window: Row) -> Step:
    day, lse, hour = point["operating_day"], point["lse"], point["share_hour"]
    if hides_shares(reader, window):
        return Step("Recent Load Share: left out, as it would give away another LSE's load", SHARE_SECTION)
    steps = [window_step(reader, window, lse, point), *left_out(reader, window)]
    steps.append(reader.revision(RECENT_LOAD_SHARES, day))
    if hour is None:
        text = f"Recent Load Share: 0, as {lse} has no load in any hour that counts"
        return Step(text, SHARE_SECTION, facts(point, *_SHARE_FACTS), steps)
    own = Step(
        f"Load of {lse} in that hour: {megawatts(point['lse_load_kw'])}",
        facts=facts(point, "lse_load_kw"),
        steps=reader.sources([_own_reading(point)]),
    )
    whole = zone_load_step(reader, point["zone"], point["basis"], hour, point["zone_load_kw"])
    text = f"Recent Load Share: {_division(point)}, in {dated_hour(hour)}"
    return Step(text, SHARE_SECTION, facts(point, *_SHARE_FACTS), [own, whole, *steps])


def window_step(reader: Reader, window: Row, lse: str, point: Row) -> Step:
    steps, sources = [], []
    for day, row in daily_shares(reader, window, lse).items():
        if row is None:
            steps.append(Step(f"{day}: no load", facts={"operating_day": day}))
            continue
        mark = "  <- highest" if row["share_hour"] == point["share_hour"] else ""
        known = facts(row, "operating_day", *_SHARE_FACTS, "load_file_id", "load_line")
        steps.append(Step(f"{day} {hour_name(row['share_hour'])}: {_division(row)}{mark}", facts=known))
        sources += [_own_reading(row), *readings(reader, row["zone"], row["basis"], row["share_hour"])]
    days, needed = (
        window["window_days"],
        reader.settings.value(parameters.WINDOW_DAYS, window["operating_day"]),
    )
    short = f", where the rule asks for {needed}" if len(days) < needed else ""
    text = (
        f"Window: the {count(len(days), 'most recent available day')}{short}, each at the LSE's highest hour"
    )
    return Step(text, facts=facts(window, "window_days", "basis"), steps=[*steps, *reader.sources(sources)])


def left_out(reader: Reader, window: Row) -> Iterator[Step]:
    """The days that were passed over, and the hours that do not count."""
    if passed := list(_days_passed_over(reader, window)):
        yield Step("Days passed over", OUR_READING, steps=passed)
    hours = [
        _suspect_hour(reader, row)
        for day in (window["window_days"] if window["suspect_count"] else ())
        for row in reader.rows(
            ZONE_HOURS, day, zone=window["zone"], basis=window["basis"], is_suspect=True
        ).to_dicts()
    ]
    yield Step(f"Hours left out: {len(hours) or 'none'}", OUR_READING if hours else "", steps=hours)


def look_back_days(reader: Reader, day: date) -> list[date]:
    first, last = deadlines.look_back(reader.settings)
    return days_between(shift(day, first), shift(day, last))


def _division(row: Row) -> str:
    quotient, share = Fraction(row["lse_load_kw"], row["zone_load_kw"]), exact_share(row)
    held = f", held at {share}" if share != quotient else ""
    return f"{megawatts(row['lse_load_kw'])} / {megawatts(row['zone_load_kw'])} = {digits(quotient)}{held}"


def _own_reading(row: Row) -> Row:
    return {
        "file_id": row["load_file_id"],
        "line": row["load_line"],
        "datetime_beginning_utc": row["share_hour"],
    }


def _days_passed_over(reader: Reader, window: Row) -> Iterator[Step]:
    used, day = window["window_days"], window["operating_day"]
    is_full = len(used) >= reader.settings.value(parameters.WINDOW_DAYS, day)
    days_by_cause: dict[str, list[date]] = {}
    for load_day in look_back_days(reader, day):
        if load_day not in used and not (is_full and load_day < used[0]):
            days_by_cause.setdefault(_why_unavailable(reader, window, load_day), []).append(load_day)
    for cause, days in days_by_cause.items():
        yield Step(f"{day_spans(days)}: {cause}", facts={"days": days})


def _why_unavailable(reader: Reader, window: Row, day: date) -> str:
    row = reader.row(ZONE_DAYS, day, zone=window["zone"], basis=window["basis"])
    if row is None:
        return "the zone has no metered load" if window["basis"] == "zone_load" else "the zone has no load"
    if row["hour_count"] < len(hours_of(day)):
        return f"the zone has load for only {row['hour_count']} of {len(hours_of(day))} hours"
    return "every hour is left out" if row["suspect_count"] == row["hour_count"] else "no LSE has load"


def _suspect_hour(reader: Reader, row: Row) -> Step:
    hour, silent = row["datetime_beginning_utc"], row["silent_parts"]
    known = facts(row, "datetime_beginning_utc")
    if row["load_kw"] <= 0:
        cause = "the zone's load is zero or less"
    else:
        who = "a part of the zone" if reader.is_private else listing(silent)
        cause = f"{who}, with at least 10% of the day's energy, reads zero or is absent"
    if reader.is_private:
        return Step(f"{dated_hour(hour)}: {cause}", facts=known)
    parts = readings(reader, row["zone"], row["basis"], hour)
    sources = reader.sources(part for part in parts if row["load_kw"] <= 0 or part["part"] in silent)
    return Step(
        f"{dated_hour(hour)}: {cause}", facts=known | facts(row, "load_kw", "silent_parts"), steps=sources
    )
