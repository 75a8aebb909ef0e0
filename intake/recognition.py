"""Which line of a file is its header, and which kind of input that header belongs to."""

import re
from collections.abc import Sequence
from functools import cache

from intake import headers, units
from intake.advice import report
from intake.columns import Columns
from intake.faults import Problems, quoted
from intake.formats import Grid, Request
from intake.kinds import KINDS
from intake.layout import Layout, layout_of, vocabulary
from intake.names import squashed
from intake.options import ReadOptions
from intake.time_zones import without_time_zone
from market.settings import Settings

_SAMPLE_ROWS = 200


def header_score(
    cells: Sequence[str], options: ReadOptions, settings: Settings, *, is_version_1: bool
) -> int:
    """How many of a row's cells are known headings."""
    header, words = headers.renamed(cells, options.columns), vocabulary(is_version_1=is_version_1)
    if is_version_1:
        known = sum(squashed(heading) in words for heading in header)
    else:
        plain = (squashed(without_time_zone(units.with_unit(heading, "mw"))) for heading in header)
        known = sum(
            squashed(heading) in words or other in words or headers.is_time_heading(heading)
            for heading, other in zip(header, plain, strict=True)
        )
    if not known and (is_version_1 or not headers.is_index(header[0] if header else "x")):
        return 0
    areas = [headers.area_heading(heading, settings, is_version_1=is_version_1) for heading in header]
    hours = headers.hour_headings(header, are_in_order=False, is_version_1=is_version_1)
    if is_version_1:
        return known + len(hours) + sum(map(bool, areas))
    # A row of data may hold the word "zone" and several zones' names, but it has numbers too.
    numbers = sum(bool(re.match(r"-?\d", cell)) for at, cell in enumerate(header) if at not in hours)
    if not known:
        return 0 if numbers or not any(areas) else 1 + len(set(areas) - {None})
    return max(known + len(hours) + len(set(areas) - {None}) - min(numbers, 3), min(known, 2))


def recognize(grid: Grid, request: Request, settings: Settings) -> Layout:
    options, problems, line = request.options, request.problems, grid.header_line
    if options.kind and options.kind not in KINDS:
        problems.refuse(f"unknown kind {quoted(options.kind)}", f"Choose from {', '.join(KINDS)}.")
    columns = _columns(grid, request, settings)
    spellings = [squashed(heading) for heading in columns.header]
    if not request.is_version_1:
        spellings += [squashed(units.with_unit(heading, "mw")) for heading in columns.header]
    kinds = (
        [KINDS[options.kind]] if options.kind else [k for k in KINDS.values() if k.is_suggested_by(spellings)]
    )
    layouts = _allowed([layout_of(kind, columns, options) for kind in kinds], line, options, problems)
    best = max(layout.fit(options) for layout in layouts)
    layout, *rivals = (layout for layout in layouts if layout.fit(options) == best)
    if rivals:
        names = " or ".join(rival.kind.name for rival in (layout, *rivals))
        lacks = "".join(
            f"; as {rival.kind.name} it lacks {', '.join(rival.missing(options))}"
            for rival in (layout, *rivals)[:3]
            if rival.missing(options)
        )
        whose = " One LSE's own figures also need --lse: zone_load is the whole zone's." * (
            "zone_load" in names
        )
        problems.refuse(f"its columns could be {names}{lacks}", f"Say which with --kind.{whose}", line)
    report(layout, line, options, problems)
    problems.refuse_if_faulty()
    return layout


def _columns(grid: Grid, request: Request, settings: Settings) -> Columns:
    @cache
    def top() -> Sequence[Sequence[str | None]]:
        batches = iter(()) if grid.top else grid.batches(Problems(request.problems.name))
        first = next(batches, None)
        return grid.top if first is None else first.drop("line").head(_SAMPLE_ROWS).rows()

    @cache
    def first_value(at: int) -> str:
        # Comments and footers fill one cell, and a line of units leaves the first blank.
        rows = (row for row in top() if len(row) > at and sum(map(bool, row)) > 1)
        cells = ((row[at] or "").strip() for row in rows if row[0] or not units.is_unit(row[at] or ""))
        return next(filter(None, cells), "")

    header = headers.renamed(grid.header, request.options.columns)
    added = set(map(squashed, request.options.add_up))
    parts = [
        at
        for at, heading in enumerate(header)
        if not added.isdisjoint((squashed(headers.name_of(grid.header, at)), squashed(heading) or None))
    ]
    return Columns(grid.header, header, parts, first_value, settings, request.is_version_1)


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
