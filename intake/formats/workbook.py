"""Excel and OpenDocument workbooks, one sheet at a time. A line is the sheet's own row number."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from intake import bounds
from intake.faults import Problems, quoted
from intake.formats.grid import BATCH_ROWS, Grid, Request, find_header, numbered, require_small_document
from intake.formats.packing import opened_zip, require_modest_growth
from intake.ordering import is_location_list

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_FAR_CELL = re.compile(rb'c r="([A-Za-z]{2,20})\d+"[^>]*(?<!/)>')
_ROW = re.compile(rb'(?:row r="|c r="[A-Za-z]+(?=\d{7}))(\d{1,20})')
_NO_RESULT = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v>0?</v>|<v ?/>|</c>)")
# Times of day and durations are held as moments of the calendar's first days.
_CLOCK_TIMES = {r"^1899-12-3[01] (\d\d:\d\d:\d\d)$": "${1}", r"^1900-01-01 00:00:00$": "24:00:00"}


def sheets(path: Path, request: Request) -> list[str]:
    """The names of the sheets to read: all that are visible, or the one that the options name."""
    problems, wanted = request.problems, request.options.sheet
    require_small_document(path.stat().st_size, problems)
    if zipfile.is_zipfile(path):
        _inspect(path, problems)
    with _opened(path, problems) as book:
        names = book.sheet_names
        if wanted:
            if not (named := [name for name in names if name.casefold() == wanted.casefold()]):
                fix = f"Its sheets are {', '.join(map(quoted, names[:20]))}."
                problems.refuse(f"it has no sheet {quoted(wanted)}", fix)
            return named
        if not 0 < len(names) <= bounds.MEMBERS:
            problems.refuse(f"it has {len(names):,} sheets", f"Keep from 1 to {bounds.MEMBERS:,}.")
        visible = [
            name for name in names if len(names) == 1 or book.load_sheet(name, n_rows=0).visible == "visible"
        ]
    for name in names:
        if name not in visible:
            problems.warn(f"The hidden sheet {quoted(name)} was left out; --sheet loads it")
    return sorted(visible or names, key=lambda name: not is_location_list(name))


def sheet_grid(path: Path, request: Request) -> Grid:
    with _opened(path, request.problems) as book:
        sheet = book.load_sheet(request.options.sheet or 0, header_row=None, skip_rows=0, dtypes="string")
        cells, errors = sheet.to_arrow_with_errors()
    columns = [pl.Series(str(at), column, pl.String) for at, column in enumerate(cells.columns)]
    # A cell such as #N/A must not pass for a blank one.
    for at in {error.position[1] for error in errors.errors} if errors else ():
        rows = [error.position[0] for error in errors.errors if error.position[1] == at] if errors else []
        columns[at].scatter(rows, "#ERROR!")
    frame = numbered(pl.DataFrame(columns), 1)
    top = [(line, [cell or "" for cell in row]) for *row, line in frame.head(bounds.MARGIN_LINES + 1).rows()]
    header_line, header = find_header(top, request)

    def batches(problems: Problems) -> Iterator[pl.DataFrame]:
        text = pl.exclude("line")
        for pattern, clock_time in _CLOCK_TIMES.items():
            text = text.str.replace(pattern, clock_time)
        for batch in frame.slice(header_line).iter_slices(BATCH_ROWS):
            yield batch.with_columns(text)

    return Grid(header, header_line, batches, line_noun="row")


@contextlib.contextmanager
def _opened(path: Path, problems: Problems) -> Iterator["ExcelReader"]:
    import fastexcel

    try:
        yield fastexcel.read_excel(path.read_bytes())
    except fastexcel.FastExcelError:
        problems.refuse(
            "it is a workbook that is damaged or needs a password, or another kind of Office document",
            "Save it again as .xlsx or CSV, with no password.",
        )


def _inspect(path: Path, problems: Problems) -> None:
    """Refuse a workbook that would exhaust the reader's memory, or has uncalculated formulas."""
    with opened_zip(path, problems) as archive:
        size = sum(file.file_size for file in archive.infolist())
        require_small_document(size, problems)
        require_modest_growth(size, path, problems)
        names = archive.namelist()
        # Libraries write formulas without their results, and ask Excel to work them out on opening.
        was_never_opened = "xl/workbook.xml" in names and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
        for name in names:
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            content = archive.read(name)
            if was_never_opened and _NO_RESULT.search(content):
                problems.refuse(
                    "its formulas have not been calculated", "Open it in Excel and save it again."
                )
            # The reader makes room for the whole rectangle that the cells span.
            width = max(map(_column_number, set(_FAR_CELL.findall(content))), default=26)
            if width * max(map(int, _ROW.findall(content)), default=0) > bounds.SHEET_CELLS:
                problems.refuse(
                    f"a sheet spans over {bounds.SHEET_CELLS:,} cells",
                    "Delete the stray cells far from the table, or save it as CSV.",
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
