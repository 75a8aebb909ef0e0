"""Separates a table's rows from what surrounds them: blank rows, repeated headers, comments and footers."""

import re
from collections.abc import Iterator

import polars as pl

from intake.bounds import MARGIN_LINES
from intake.cells import MATCHED_BY
from intake.faults import Problems, quoted
from intake.formats import Grid
from intake.formats.grid import CELL_COUNT
from intake.layout import Layout

_FOOTER = re.compile(
    r"\W*(end of|(grand |sub)?totals?\b|sum\b|(report |file )?(generated|created|exported|printed)\b|source\b"
    r"|notes?\b|page \d|copyright|confidential|\d+ (rows?|records?)\b|(rows?|records?)\b|row count"
    r"|(all )?(units?|uom|values|figures|volumes|times|time ?zone)\b|[-=_*]{3})",
    re.IGNORECASE,
)
_UNIT_OR_BLANK = r"(?i)^([(\[]?(\$/)?[kmg]wh?[)\]]?)?$"
_AMOUNT = re.compile(r"[-+$(]*[\d.,' ]+\)?|=.*")


def table_rows(grid: Grid, layout: Layout, problems: Problems) -> Iterator[pl.DataFrame]:
    """Yield the grid's batches without blank rows, repeated headers, comments or footers."""
    if not grid.has_margins:
        yield from (
            batch.filter(~pl.all_horizontal(pl.exclude("line").is_null())) for batch in grid.batches(problems)
        )
        return
    names = [str(at) for at in range(len(grid.header))]
    held: pl.DataFrame | None = None
    for batch in grid.batches(problems):
        batch = _without_asides(batch, grid.header, problems)
        if held is not None and batch.height > MARGIN_LINES:
            yield _complete(held, layout, problems)
            held = None
        held = batch if held is None else pl.concat([held, batch], how="diagonal")
    if held is None:
        return
    last_line = held["line"][-1] if held.height and grid.is_unterminated else None
    footers = 0
    for line, *cells in held.select("line", *names).tail(MARGIN_LINES).reverse().iter_rows():
        filled = [cell.strip() for cell in cells if cell and cell.strip()]
        if _is_whole_row(cells, layout):
            break
        if not _is_footer(filled, len(layout.positions), may_be_cut=line == last_line):
            break
        problems.warn(f"The footer {quoted(filled[0])} was left out", line)
        problems.notes.append((" ".join(filled), line))
        footers += 1
    held = held.head(held.height - footers)
    if held.height and held["line"][-1] == last_line:
        _inspect_ending(held, layout, problems)
    if held.height:
        yield _complete(held, layout, problems)


def _without_asides(batch: pl.DataFrame, header: list[str], problems: Problems) -> pl.DataFrame:
    cells = [pl.col(str(at)).fill_null("").str.strip_chars(" \t\xa0\ufeff\x1a") for at in range(len(header))]
    # Only the first cell of most rows need be looked at.
    first = pl.col("0")
    suspects = batch.filter(
        first.is_null() | (first < "$") | (first > "~") | first.str.starts_with(header[0] or "#")
    )
    if suspects.is_empty():
        return batch
    rest_is_blank = pl.all_horizontal(True, *(cell == "" for cell in cells[1:]))
    is_comment = cells[0].str.starts_with("#") & rest_is_blank
    is_header = pl.all_horizontal(cell == heading for cell, heading in zip(cells, header, strict=True))
    problems.warn_rows(suspects.filter(is_comment), "A comment was left out")
    if len(problems.notes) < 10 * MARGIN_LINES:
        problems.notes += suspects.filter(is_comment).select("0", "line").head(MARGIN_LINES).rows()
    # A second line of headings that gives the units.
    is_units = pl.all_horizontal(cell.str.contains(_UNIT_OR_BLANK) for cell in cells) & ~rest_is_blank
    problems.notes += (
        suspects.filter(is_units)
        .select(pl.concat_str(cells, separator=" ").str.strip_chars(), "line")
        .head(1)
        .rows()
    )
    asides = suspects.filter(is_comment | is_units | is_header | ((cells[0] == "") & rest_is_blank))
    return batch.filter(~pl.col("line").is_in(asides["line"].implode()))


def _is_whole_row(cells: list[str | None], layout: Layout) -> bool:
    """Whether the cells form a complete row, even if its LSE's name begins with "Total" or "Source"."""
    filled = [at for at, cell in enumerate(cells) if cell and cell.strip()]
    names = [at for name, at in layout.positions.items() if name in (*MATCHED_BY, "lse")]
    return filled[0] in names and set(_needed(layout)) <= set(filled)


def _needed(layout: Layout) -> list[int]:
    """The positions of the columns that every row must have."""
    given = layout.given
    return [
        at
        for name, at in layout.positions.items()
        if name == "zone" or layout.kind.missing(given - {name}) != layout.kind.missing(given)
    ]


def _is_footer(filled: list[str], fields: int, *, may_be_cut: bool) -> bool:
    if _FOOTER.match(filled[0]):
        is_sum = all(_AMOUNT.fullmatch(cell) and not re.search(r"\d\.\d+\.\d", cell) for cell in filled[1:])
        return is_sum or len(filled) < min(fields, 3)
    # A lone sentence is a footer, unless it has no line end and so may be a row that was cut off.
    return len(filled) == 1 and not may_be_cut and bool(re.search(r"[^\W\d]{2}.*\s.*[^\W\d]{3}", filled[0]))


def _complete(batch: pl.DataFrame, layout: Layout, problems: Problems) -> pl.DataFrame:
    """Report and drop rows that end before a required column. Other short rows get a warning."""
    if CELL_COUNT not in batch.columns:
        return batch
    least = max((*_needed(layout), *layout.hours_across, *layout.areas_across), default=0) + 1
    short = batch.filter(pl.col(CELL_COUNT) < len(layout.header))
    problems.fault_rows(
        short.filter(pl.col(CELL_COUNT) < least),
        f"the row has {{{CELL_COUNT}}} cells and the header has {len(layout.header)}",
        "Complete the row. If the file was cut off, get it again.",
    )
    if any(layout.header[least:]):
        problems.warn_rows(
            short.filter(pl.col(CELL_COUNT) <= max(layout.positions.values())),
            "A row has fewer cells than the header; the last ones were taken as blank",
        )
    return batch.filter((pl.col(CELL_COUNT) >= least).fill_null(True)).drop(CELL_COUNT)


def _inspect_ending(rows: pl.DataFrame, layout: Layout, problems: Problems) -> None:
    """Report signs that a file whose last row has no line end was cut off."""
    last, width = rows.row(-1, named=True), len(layout.header)
    cut_off = "Get the file again. If it is whole, end its last line with a line break."
    if (last.get(CELL_COUNT) or width) < width:
        problems.fault("the file is cut off in the middle of this row", cut_off, last["line"])
    elif width - 1 in (*layout.positions.values(), *layout.hours_across, *layout.areas_across):
        cells = rows[str(width - 1)].tail(MARGIN_LINES).fill_null("").str.strip_chars()
        *others, places = cells.str.extract(r"^-?[\d.,]*[.,](\d+)$").str.len_chars().fill_null(0).to_list()
        if len(others) >= 10 and len(set(others)) == 1 and places < others[0]:
            cause = f"the file seems cut off: {quoted(cells[-1])} has fewer decimals than the rows above"
            problems.fault(cause, cut_off, last["line"], layout.header[-1])
        elif len(others) >= 10 and _AMOUNT.fullmatch(cells[-2]) and not (places and set(others) == {places}):
            problems.warn(f"The file ends at {quoted(cells[-1])} with no line break: check that it is whole")
