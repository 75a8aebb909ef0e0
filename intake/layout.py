"""Which field each column of a header is, as one kind reads it."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from functools import cache

from intake import headers, units
from intake.hours import BEGINNINGS, ENDINGS, HOUR_FIELDS, QUALIFIERS, STAMPS
from intake.kinds import KINDS, Kind
from intake.names import is_total_name, squashed
from intake.options import ReadOptions
from intake.time_zones import find_time_zone, time_zone_in, without_time_zone
from market.settings import Settings
from warehouse.schema import Type

_AREA_KINDS = ("zone_load", "forecast", "lse_load", "bids")
PLACES = ("zone", "location", "load_area", "forecast_area")
# Fields that describe others, and so say nothing of the kind.
_DESCRIBING = {"unit", "price_unit", *QUALIFIERS}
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


@dataclass
class Layout:
    kind: Kind
    columns: Columns
    positions: dict[str, int] = field(default_factory=dict)
    # Wide layouts: the time cells, or else the area, of each column of volumes.
    hours_across: dict[int, dict[str, str]] = field(default_factory=dict)
    areas_across: dict[int, str] = field(default_factory=dict)
    # Columns that repeat a field, that look like a misspelling of an absent one, and that are unknown.
    repeated: dict[int, str] = field(default_factory=dict)
    misspelt: dict[int, str] = field(default_factory=dict)
    unknown: list[int] = field(default_factory=list)

    @property
    def header(self) -> list[str]:
        return self.columns.header

    @property
    def written(self) -> list[str]:
        return self.columns.written

    @property
    def parts(self) -> list[int]:
        return self.columns.parts

    def name_of(self, at: int) -> str:
        """What options call the column."""
        return headers.name_of(self.written, at)

    @property
    def left_out(self) -> list[int]:
        """The columns that are not read, other than totals of those that are."""
        used = {*self.positions.values(), *self.hours_across, *self.areas_across, *self.parts}
        return [at for at, name in enumerate(self.written) if at not in used and not is_total_name(name)]

    @property
    def given(self) -> set[str]:
        """The fields that the file has."""
        volume = [self.kind.measure.public_name] if self.kind.measure else []
        hours = ["hour_ending", *volume] if self.hours_across else []
        return {*self.positions, *hours, *(["zone", *volume] if self.areas_across else [])} - _DESCRIBING

    @property
    def holds_power(self) -> bool:
        """Whether it is a forecast, or PJM's instantaneous load, which states no unit and is in MW."""
        is_telemetry = {"pjmrto", "instantaneousload"} & set(map(squashed, self.written))
        return self.kind.name == "forecast" or bool(is_telemetry)

    def missing(self, options: ReadOptions) -> list[str]:
        given = self.given | options.filled()
        # A time of day needs the date beside it.
        stamps = [self.positions[name] for name in STAMPS if name in self.positions]
        is_undated = stamps and "operating_day" not in given and not self.columns.is_version_1
        if is_undated and all(re.fullmatch(r"\d\d?(:\d\d)*", self.columns.first_value(at)) for at in stamps):
            return ["operating_day", *self.kind.missing(given)]
        return self.kind.missing(given)

    def fit(self, options: ReadOptions) -> tuple[float, int]:
        """A score that favours the kind that explains more columns, and then the one that lacks fewer."""
        explained = len(self.given) + len(self.misspelt) / 2
        filled = (options.filled() - self.given - {"zone"}) & set(self.kind.table.names)
        return explained + len(filled) / 4, -len(self.missing(options))


def layout_of(kind: Kind, columns: Columns, options: ReadOptions) -> Layout:
    layout, header = Layout(kind, columns), columns.header
    if kind.has_hours and kind.measure:
        layout.hours_across = headers.hour_headings(
            header, are_in_order=options.hours_in_order, is_version_1=columns.is_version_1
        )
    fields = kind.first_fields if columns.is_version_1 else kind.fields
    spellings = {
        at: squashed(heading)
        for at, heading in enumerate(header)
        if at not in layout.hours_across and at not in columns.parts
    }
    names = {
        at: fields.get(spellings[at]) if columns.is_version_1 else _field(kind, columns, at)
        for at in spellings
    }
    if not columns.is_version_1:
        spellings = {at: text for at, text in spellings.items() if not _is_cut_from_stamp(at, names, columns)}
        if "unit" in names.values():
            # A heading such as "usage" is a volume where another column gives its unit.
            names |= {at: fields.get(f"{text}mw") for at, text in spellings.items() if text and not names[at]}
    if kind.name in _AREA_KINDS:
        names |= {at: None for at in spellings if spellings[at] == "day" and _is_dayton(at, names, columns)}
    _place(layout, names, spellings)
    _find_areas(layout)
    absent = {spelling: name for spelling, name in kind.first_fields.items() if name not in layout.given}
    for at in layout.unknown:
        if not columns.numbers_intervals(at) and (near := _nearly(spellings[at], absent)):
            layout.misspelt[at] = near
    return layout


def _place(layout: Layout, names: dict[int, str | None], spellings: dict[int, str]) -> None:
    """A field's own name is taken before its usual aliases, and those before looser ones."""

    def rank(at: int) -> int:
        name = names[at] or ""
        is_usual = layout.kind.first_fields.get(spellings[at]) == name or name.endswith("_mw")
        return 0 if squashed(name) == spellings[at] else 1 if is_usual else 2

    for at in sorted(spellings, key=rank):
        if (name := names[at]) is None:
            if not headers.is_unused(layout.header[at], is_version_1=layout.columns.is_version_1):
                layout.unknown.append(at)
        elif name not in layout.positions:
            layout.positions[name] = at
        elif rank(layout.positions[name]) < rank(at):
            layout.unknown.append(at)
        else:
            layout.repeated[at] = name


def _field(kind: Kind, columns: Columns, at: int) -> str | None:
    """The field that a heading means, whatever unit or time zone it adds."""
    heading, fields = columns.header[at], kind.fields
    name = fields.get(squashed(heading))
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


def _is_cut_from_stamp(at: int, names: dict[int, str | None], columns: Columns) -> bool:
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


def _is_dayton(at: int, names: dict[int, str | None], columns: Columns) -> bool:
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


def _find_areas(layout: Layout) -> None:
    kind, columns = layout.kind, layout.columns
    # gridstatus puts the RTO's total in a column of volumes, beside the areas. An LSE has no such total.
    has_own_volume = "lse" in kind.table.names and kind.measure and kind.measure.public_name in layout.given
    if kind.name not in _AREA_KINDS or not layout.given.isdisjoint(PLACES) or has_own_volume:
        return
    areas = {
        at: headers.area_heading(columns.header[at], columns.settings, is_version_1=columns.is_version_1)
        for at in sorted(layout.unknown)
    }
    if any(areas.values()) and not layout.hours_across:
        layout.areas_across = {at: area for at, area in areas.items() if area}
        layout.unknown = [at for at, area in areas.items() if not area]


def _nearly(spelling: str, fields: dict[str, str]) -> str | None:
    if spelling in vocabulary(is_version_1=True):
        return None
    # Advice to read a local time as UTC would shift every hour.
    if "utc" not in spelling and "gmt" not in spelling:
        fields = {other: name for other, name in fields.items() if not name.endswith("_utc")}
    close = difflib.get_close_matches(spelling, [name for name in fields if len(name) > 3], n=1, cutoff=0.8)
    # Such as `price (USD)` or `submitted_at_local`.
    longer = [
        name for name, own in fields.items() if name == squashed(own) and len(name) > 4 and name in spelling
    ]
    return next((fields[name] for name in (*close, *longer)), None)


@cache
def vocabulary(*, is_version_1: bool) -> frozenset[str]:
    every: Sequence[dict[str, str]] = [k.first_fields if is_version_1 else k.fields for k in KINDS.values()]
    return frozenset(spelling for fields in every for spelling in fields)
