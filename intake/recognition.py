"""Which kind of input a header belongs to, and which field each of its columns is."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from intake import headers
from intake.faults import Problems, nearest, quoted
from intake.kinds import KINDS, Kind
from intake.names import squashed
from intake.options import ReadOptions
from market.settings import Settings

_ANY_HOUR = "the hour (datetime_beginning_utc, datetime_beginning_ept, or operating_day with hour_ending)"
_AREA_KINDS = ("zone_load", "forecast", "lse_load", "bids")
_PLACES = ("zone", "location", "load_area", "forecast_area")


@dataclass
class Layout:
    """A header as one kind reads it. Columns are counted from 0."""

    kind: Kind
    header: list[str]
    positions: dict[str, int] = field(default_factory=dict)
    # Wide layouts: the hour ending, or else the area, of each column of volumes.
    hours_across: dict[int, str] = field(default_factory=dict)
    areas_across: dict[int, str] = field(default_factory=dict)
    # Columns that repeat a field, that look like a misspelling of an absent one, and that are unknown.
    repeated: dict[int, str] = field(default_factory=dict)
    misspelt: dict[int, str] = field(default_factory=dict)
    unknown: list[int] = field(default_factory=list)

    @property
    def given(self) -> set[str]:
        """The fields that the file has."""
        volume = [self.kind.measure.public_name] if self.kind.measure else []
        hours = ["hour_ending", *volume] if self.hours_across else []
        return {*self.positions, *hours, *(["zone", *volume] if self.areas_across else [])}

    def missing(self, options: ReadOptions) -> list[str]:
        return self.kind.missing(self.given | _filled(options))

    def fit(self, options: ReadOptions) -> tuple[float, int]:
        """A score that favours the kind that explains more columns, and then the one that lacks fewer."""
        explained = len(self.given) + len(self.misspelt) / 2
        takes_lse = "lse" in _filled(options) - self.given and "lse" in self.kind.table.names
        return explained + takes_lse / 4, -len(self.missing(options))


def header_score(cells: Sequence[str], options: ReadOptions, settings: Settings) -> int:
    """How many of a row's cells are known headings."""
    header = headers.renamed(cells, options.columns)
    known = sum(squashed(heading) in _vocabulary() for heading in header)
    if not known:
        return 0
    areas = sum(bool(headers.area_heading(heading, settings)) for heading in header)
    return known + len(headers.hour_headings(header)) + areas


def recognize(
    header: Sequence[str], line: int | None, options: ReadOptions, settings: Settings, problems: Problems
) -> Layout:
    header = headers.renamed(header, options.columns)
    if options.kind and options.kind not in KINDS:
        problems.refuse(f"unknown kind {quoted(options.kind)}", f"Choose from {', '.join(KINDS)}.")
    spellings = [squashed(heading) for heading in header]
    kinds = (
        [KINDS[options.kind]] if options.kind else [k for k in KINDS.values() if k.is_suggested_by(spellings)]
    )
    layouts = [_layout(kind, header, settings) for kind in kinds]
    layouts = _allowed(layouts, line, options, problems)
    best = max(layout.fit(options) for layout in layouts)
    layout, *rivals = (layout for layout in layouts if layout.fit(options) == best)
    if rivals:
        names = " or ".join(rival.kind.name for rival in (layout, *rivals))
        lacks = "".join(
            f"; as {rival.kind.name} it lacks {', '.join(rival.missing(options))}"
            for rival in (layout, *rivals)[:3]
            if rival.missing(options)
        )
        problems.refuse(f"its columns could be {names}{lacks}", "Say which with --kind.", line)
    _report(layout, line, options, problems)
    problems.refuse_if_faulty()
    return layout


def _allowed(
    layouts: list[Layout], line: int | None, options: ReadOptions, problems: Problems
) -> list[Layout]:
    """The layouts of `only_kinds`, unless the columns plainly belong to another kind."""
    if not options.only_kinds:
        return layouts
    allowed = [layout for layout in layouts if layout.kind.name in options.only_kinds]
    best = max(layouts, key=lambda layout: layout.fit(options))
    if all(len(layout.given) < len(best.given) for layout in allowed):
        problems.refuse(
            f"it holds {best.kind.name}, and only {', '.join(options.only_kinds)} can be taken here",
            "Other inputs go in with `bidscreen load`.",
            line,
        )
    return allowed


def _layout(kind: Kind, header: list[str], settings: Settings) -> Layout:
    layout = Layout(kind, header)
    if kind.has_hours and kind.measure:
        layout.hours_across = headers.hour_headings(header)
    spellings = {at: squashed(heading) for at, heading in enumerate(header) if at not in layout.hours_across}
    # A field's own name is taken before its aliases, which are then left over.
    for at in sorted(spellings, key=lambda at: squashed(kind.fields.get(spellings[at], "")) != spellings[at]):
        name = kind.fields.get(spellings[at])
        # DAY is the Dayton zone where other zones stand beside it.
        is_dayton = header[at] == "DAY" and any(
            headers.area_heading(other, settings) for other in header if other != "DAY"
        )
        if name is None or (is_dayton and kind.name in _AREA_KINDS):
            if (
                spellings[at]
                and spellings[at] not in headers.UNUSED
                and not spellings[at].startswith("unnamed")
            ):
                layout.unknown.append(at)
        elif name not in layout.positions:
            layout.positions[name] = at
        elif spellings[layout.positions[name]] == squashed(name) != spellings[at]:
            layout.unknown.append(at)
        else:
            layout.repeated[at] = name
    # gridstatus puts the RTO's total in a column of volumes, beside the areas. An LSE has no such total.
    has_own_volume = "lse" in kind.table.names and kind.measure and kind.measure.public_name in layout.given
    if kind.name in _AREA_KINDS and layout.given.isdisjoint(_PLACES) and not has_own_volume:
        areas = {at: headers.area_heading(header[at], settings) for at in sorted(layout.unknown)}
        if any(areas.values()) and not layout.hours_across:
            layout.areas_across = {at: area or header[at] for at, area in areas.items()}
            layout.unknown = []
    absent = {spelling: name for spelling, name in kind.fields.items() if name not in layout.given}
    for at in layout.unknown:
        if near := _nearly(spellings[at], absent):
            layout.misspelt[at] = near
    return layout


def _nearly(spelling: str, fields: dict[str, str]) -> str | None:
    if spelling in _vocabulary():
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


def _report(layout: Layout, line: int | None, options: ReadOptions, problems: Problems) -> None:
    header, kind = layout.header, layout.kind.name
    for at, name in layout.repeated.items():
        cause = f"{quoted(header[layout.positions[name]])} and {quoted(header[at])} both give {name}"
        problems.fault(cause, "Remove one of the two columns.", line)
    for at, name in layout.misspelt.items():
        unit = " and holds MW" if name.endswith("_mw") else ""
        fix = f'If it is{unit}, add --column "{header[at]}={name}"; if not, --column "{header[at]}=".'
        problems.fault(f"{quoted(header[at])} looks like the column {name} of {kind}", fix, line)
    unknown = [header[at] for at in sorted(layout.unknown) if at not in layout.misspelt]
    for name in layout.missing(options):
        if name not in layout.misspelt.values():
            option = f"give it with --{name}, " if name in ("zone", "lse") else ""
            new = "datetime_beginning_ept" if name == "hour" else name
            problems.fault(
                f"as {kind}, it needs a column for {_ANY_HOUR if name == 'hour' else name}",
                f"{nearest(name, unknown)}Add it, {option}or name the column that holds it with --column "
                f"OLD={new}.",
                line,
            )
    if unknown:
        problems.warn(
            f"Columns that {kind} does not use were left out: {', '.join(map(quoted, unknown[:10]))}"
        )


def _filled(options: ReadOptions) -> set[str]:
    """The fields that options supply."""
    filled = {"zone": options.zone, "lse": options.lse}
    return {name for name, value in filled.items() if value and value.strip()}


@cache
def _vocabulary() -> frozenset[str]:
    return frozenset(spelling for kind in KINDS.values() for spelling in kind.fields)
