"""Excel and OpenDocument workbooks, one sheet at a time. A line is the sheet's own row number."""

import contextlib
import hashlib
import re
import subprocess
import sys
import zipfile
from collections import deque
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

_TRIAL = Path(__file__).with_name("workbook_trial.py")
_TRIAL_SECONDS = 600
# What the trial may use for each byte of a workbook: unpacked XML is wordy, and the old binary format terse.
_MEMORY_PER_BYTE = {"packed": 12, "binary": 40}
# Notes on a sheet of their own are short, in a workbook of few sheets.
_NOTE_SHEETS = 10
# The hashes of workbooks that have passed the trial.
_tried = deque[bytes](maxlen=100)
_DAMAGED = (
    "it is a workbook that is damaged or needs a password, or another kind of Office document",
    "Save it again as .xlsx or CSV, with no password.",
)
_NO_RESULT = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v>0?</v>|<v ?/>|</c>)")
# Times of day and durations are held as moments of the calendar's first days.
_CLOCK_TIMES = {r"^1899-12-3[01] (\d\d:\d\d:\d\d)$": "${1}", r"^1900-01-01 00:00:00$": "24:00:00"}


def sheets(path: Path, request: Request) -> list[str]:
    """The names of the sheets to read: all that are visible, or the one that the options name."""
    problems, wanted = request.problems, request.options.sheet
    require_small_document(path.stat().st_size, problems)
    if zipfile.is_zipfile(path):
        _try_out(path, _inspected_size(path, problems), "packed", request)
    else:
        _try_out(path, path.stat().st_size, "binary", request)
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
        request.problems.notes += [(text, None) for text in (sheet.name, *_notes(book, sheet.name, request))]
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


def _notes(book: "ExcelReader", own: str, request: Request) -> Iterator[str]:
    """The lines of the other sheets that hold no table."""
    import fastexcel

    others = [name for name in book.sheet_names if name != own]
    for name in others if len(others) < _NOTE_SHEETS and not request.is_version_1 else ():
        with contextlib.suppress(fastexcel.FastExcelError):
            sheet = book.load_sheet(name, header_row=None, n_rows=bounds.MARGIN_LINES, dtypes="string")
            rows = [[cell for cell in row[: bounds.COLUMNS] if cell] for row in pl.DataFrame(sheet).rows()]
            if sheet.visible == "visible" and all(len(row) < 3 or request.score(row) < 2 for row in rows):
                yield from (" ".join(row) for row in rows)


@contextlib.contextmanager
def _opened(path: Path, problems: Problems) -> Iterator["ExcelReader"]:
    import fastexcel

    try:
        yield fastexcel.read_excel(path.read_bytes())
    except fastexcel.FastExcelError:
        problems.refuse(*_DAMAGED)


def _inspected_size(path: Path, problems: Problems) -> int:
    """The workbook's unpacked size. One that is too large, or has uncalculated formulas, is refused."""
    with opened_zip(path, problems) as archive:
        size = sum(file.file_size for file in archive.infolist())
        require_small_document(size, problems)
        require_modest_growth(size, path, problems)
        names = archive.namelist()
        # Libraries write formulas without their results, and ask Excel to work them out on opening.
        was_never_opened = "xl/workbook.xml" in names and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
        for name in names if was_never_opened else ():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) and _NO_RESULT.search(archive.read(name)):
                problems.refuse(
                    "its formulas have not been calculated", "Open it in Excel and save it again."
                )
    return size


def _try_out(path: Path, size: int, sort: str, request: Request) -> None:
    """Refuse a workbook whose sheets span far more cells than its `size` in bytes can fill."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").digest()
    # What version 1 loaded, it opened.
    if request.is_version_1 or digest in _tried:
        return
    memory = bounds.WORKBOOK_MEMORY + _MEMORY_PER_BYTE[sort] * size
    try:
        trial = subprocess.run(
            [sys.executable, "-P", _TRIAL, path, str(memory)],
            capture_output=True,
            timeout=_TRIAL_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        request.problems.refuse("it takes too long to open", "Save it as CSV.")
    most = min(bounds.SHEET_CELLS, max(bounds.ANY_SPAN_CELLS, size))
    is_exhausted = re.search(rb"(?i)memory ?(alloc|error)|capacity overflow", trial.stderr)
    if is_exhausted or any(int(cells) > most for cells in trial.stdout.split()):
        request.problems.refuse(
            f"a sheet spans over {most:,} cells, or needs too much memory",
            "Delete the stray cells far from the table (Ctrl+End finds them), or save it as CSV.",
        )
    if trial.returncode:
        request.problems.refuse(*_DAMAGED)
    _tried.append(digest)
