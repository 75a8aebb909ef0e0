"""Which field each column of a header is, as one kind reads it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from intake import headers
from intake.columns import PLACES, Columns, field_of, is_cut_from_stamp, is_dayton
from intake.hours import QUALIFIERS, STAMPS
from intake.kinds import KINDS, Kind
from intake.names import is_total_name, squashed
from intake.options import ReadOptions

_AREA_KINDS = ("zone_load", "forecast", "lse_load", "bids")
# Fields that describe others, and so say nothing of the kind.
_DESCRIBING = {"unit", "price_unit", *QUALIFIERS}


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
        at: fields.get(spellings[at]) if columns.is_version_1 else field_of(kind, columns, at)
        for at in spellings
    }
    if not columns.is_version_1:
        spellings = {at: text for at, text in spellings.items() if not is_cut_from_stamp(at, names, columns)}
        if "unit" in names.values():
            # A heading such as "usage" is a volume where another column gives its unit.
            names |= {at: fields.get(f"{text}mw") for at, text in spellings.items() if text and not names[at]}
    if kind.name in _AREA_KINDS:
        names |= {at: None for at in spellings if spellings[at] == "day" and is_dayton(at, names, columns)}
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
