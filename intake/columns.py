"""A file's columns, and the field that each means by its heading and its first value."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC

from intake import headers, units
from intake.hours import BEGINNINGS, ENDINGS, HOUR_FIELDS, STAMPS
from intake.kinds import Kind
from intake.names import squashed
from intake.time_zones import find_time_zone, time_zone_in, without_time_zone
from market.settings import Settings
from warehouse.schema import Type

PLACES = ("zone", "location", "load_area", "forecast_area")
_STAMP = re.compile(r"\d[-/.]\w+[-/.]\d+,?[ T]+\d")


@dataclass(frozen=True)
class Columns:
    """A file's columns, counted from 0."""

    # As the file has them, and after `--column`.
    written: list[str]
    header: list[str]
    # Those that `--add-up` names.
    parts: list[int]
    # A column's first value, or "". It shows what some headings leave open.
    first_value: Callable[[int], str]
    settings: Settings
    is_version_1: bool

    def holds_stamps(self, at: int) -> bool:
        return bool(_STAMP.search(self.first_value(at)))

    def numbers_intervals(self, at: int) -> bool:
        """Whether the column seems to number the parts of an hour."""
        is_named = not self.is_version_1 and re.search(r"interval|quarter.?h|minute", self.header[at].lower())
        return bool(is_named and re.fullmatch(r"\d{1,3}(\.0)?", self.first_value(at)))


def field_of(kind: Kind, columns: Columns, at: int) -> str | None:
    """The field that a heading means, whatever unit or time zone it adds."""
    heading, fields = columns.header[at], kind.fields
    name = fields.get(squashed(heading))
    if name and squashed(heading) not in kind.first_fields and not _may_hold(name, columns.first_value(at)):
        return None
    if not name and units.unit_in(heading):
        bare = re.sub(
            r"(?i)\W*(\$|¢|usd|cents?|\bc|(?<![a-z])in)?[ _]*(/|per)?[ _]*\0",
            "",
            units.with_unit(heading, "\0"),
        )
        spellings = (units.with_unit(heading, "mw"), f"{bare}mw", bare)
        amounts = [column.public_name for column in kind.columns if column.type in (Type.KW, Type.MICROS)]
        found = (fields.get(squashed(spelling)) or "" for spelling in spellings)
        name = next((name for name in found if name in amounts or "lmp" in name), None)
        name = None if name and units.is_rate(heading) and "_mw" in name else name
    if not name and time_zone_in(heading):
        name = fields.get(squashed(without_time_zone(heading)))
        name = name if name in HOUR_FIELDS or f"{name}_utc" in fields.values() else None
    if name == "hour_ending" and kind.is_hourly and columns.holds_stamps(at):
        name = None if squashed(without_time_zone(heading)) == "hour" else ENDINGS[-1]
    if name in STAMPS and time_zone_in(heading) is UTC:
        name = name.replace("_ept", "_utc")
    if name in (None, "unit") and heading:
        described = _described_by(heading.lower(), columns.first_value(at))
        name = described if described in fields.values() else name
    return name


def _may_hold(name: str, value: str) -> bool:
    """Whether a loose heading is borne out: "To" may head names, and "Unit" the numbers of machines."""
    has_digit = bool(re.search(r"\d", value))
    if name == "unit":
        return not has_digit or bool(units.unit_in(value))
    return has_digit or not value or name not in STAMPS


def _described_by(heading: str, value: str) -> str | None:
    """The field that a column's first value shows it to be, whatever it is called."""
    if units.is_unit(value):
        return "unit"
    if units.is_rate(value) and len(value) < 16 and not re.search(r"\d", value):
        return "price_unit"
    if re.fullmatch(r"(?i)(pt)?\d+[ -]?(m|min\w*)", value) and re.search(r"interval|len|freq|gran", heading):
        return "duration"
    if re.fullmatch(r"(?i)(dec|inc)(rement)?", value):
        return "bid_type"
    may_be_zone = re.fullmatch(r"UTC|GMT|[EC][SDP]T|\w+/\w+", value) or re.search(
        r"tz|time.?zone|offset", heading
    )
    return "time_zone" if may_be_zone and find_time_zone(value) else None


def is_cut_from_stamp(at: int, names: dict[int, str | None], columns: Columns) -> bool:
    """Whether the column is the `day` or `hour` that a data frame took from its beginning times."""
    heading = columns.header[at]
    begins = [other for other, name in names.items() if name in BEGINNINGS]
    if heading not in ("day", "Day", "hour", "Hour") or not begins or not columns.first_value(at).isdigit():
        return False
    number = int(columns.first_value(at))
    pattern = rf"[ T]0?{number}:" if heading.lower() == "hour" else rf"-0?{number}[ T]"
    # Where --column said that they begin, an hour that differs is the only sign of a mistake.
    own = (other for other in begins if columns.header[other] == columns.written[other])
    return any(re.search(pattern, columns.first_value(other)) for other in own)


def is_dayton(at: int, names: dict[int, str | None], columns: Columns) -> bool:
    """Whether a column headed "day" is the Dayton zone and not the date."""
    header = columns.header
    if columns.is_version_1:
        beside = (other for other in header if other != "DAY")
        return header[at] == "DAY" and any(
            headers.area_heading(other, columns.settings, is_version_1=True) for other in beside
        )
    others = [name for other, name in names.items() if other != at]
    is_dated = any(name in (*STAMPS, "operating_day") for name in others) or any(
        columns.holds_stamps(other) for other in names if other != at
    )
    # A day of the month, or a date as a number, is no load.
    value = columns.first_value(at)
    is_date = re.fullmatch(r"\d{8}|[34]\d{4}" + r"|\d\d?" * (header[at] != "DAY"), value)
    is_load = re.fullmatch(r"(?i)([\d, ]*\.?\d*|n/?a|nan)", value) and not is_date
    return bool(is_dated and is_load and set(PLACES).isdisjoint(others))
