"""What every format is reduced to: a header, and batches of text."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import polars as pl

from intake import bounds
from intake.faults import Problems, quoted
from intake.options import ReadOptions

BATCH_ROWS = 250_000
# Present in a batch only if some row may have fewer cells than the header.
CELL_COUNT = "cell_count"


@dataclass(frozen=True)
class Request:
    options: ReadOptions
    scratch: Path
    problems: Problems
    # How many of a row's cells are known headings.
    score: Callable[[Sequence[str]], int]
    is_version_1: bool

    def within(self, **choice: str | None) -> "Request":
        """The same request, narrowed to one `member` or `sheet`."""
        return replace(self, options=msgspec.structs.replace(self.options, **choice))

    def scratch_file(self) -> Path:
        return self.scratch / uuid.uuid4().hex


@dataclass(frozen=True)
class Grid:
    header: list[str]
    header_line: int | None
    # Each batch has `line`, and text columns named "0", "1" and so on. It can be called again.
    batches: Callable[[Problems], Iterator[pl.DataFrame]]
    # Empty for formats with native numbers, which always come with a decimal point.
    delimiter: str = ""
    # What messages call a line in this format.
    line_noun: str = "line"
    # Whether comments, footers and repeated headers may stand among the rows.
    has_margins: bool = True
    # Text whose last line has no line end.
    is_unterminated: bool = False
    # The first rows, where they are at hand without reading a batch.
    top: Sequence[Sequence[str | None]] = ()


def text_schema(width: int) -> dict[str, pl.DataType]:
    return {str(at): pl.String() for at in range(width)}


def numbered(rows: pl.DataFrame, first: int) -> pl.DataFrame:
    return rows.with_columns(line=pl.int_range(first, first + rows.height, dtype=pl.Int64))


def find_header(rows: Sequence[tuple[int, list[str]]], request: Request) -> tuple[int, list[str]]:
    """Among a table's first lines, the one with the most known headings. Those above it are titles."""
    rows = [(line, [cell.strip().lstrip("\ufeff") for cell in cells]) for line, cells in rows]
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if not rows:
        request.problems.refuse_as_no_table("it is empty", "Check the export.")
    line, header = max(rows, key=lambda row: request.score(row[1][: bounds.COLUMNS]))
    require_known_header(header, line, request)
    for above, cells in rows:
        if above < line:
            _inspect_title([cell for cell in cells if cell], above, header, request)
    return line, header


def _inspect_title(cells: list[str], line: int, header: list[str], request: Request) -> None:
    """Refuse a line above the header that looks like data, and keep any other as a note."""
    problems = request.problems
    if len(cells) >= max(3, sum(map(bool, header)) - 1) and any(cell[0].isdigit() for cell in cells):
        cause = "this looks like a row of the table, but the header is below it"
        problems.refuse(cause, "Move the header to the top.", line)
    if 3 <= len(cells) <= request.score(cells[: bounds.COLUMNS]):
        problems.refuse(
            "this is the header of one table, and another's is below it", "Give each a file.", line
        )
    problems.notes.append((" ".join(cells), line))


def require_known_header(header: Sequence[str], line: int | None, request: Request) -> None:
    if len(header) > bounds.COLUMNS:
        request.problems.refuse(f"it has over {bounds.COLUMNS} columns", "Remove those not needed.", line)
    if request.score(header) < 2:
        request.problems.refuse_as_no_table(
            f"no header with known columns was found; the nearest is {quoted(', '.join(header))}",
            "Name the columns as in docs/inputs.md, or rename them with --column OLD=NEW.",
            line,
        )


def require_small_document(size: int, problems: Problems) -> None:
    if size > bounds.DOCUMENT_BYTES:
        cause = (
            f"it is over {bounds.size_in_words(bounds.DOCUMENT_BYTES)}, the limit for JSON, XML and workbooks"
        )
        problems.refuse(cause, "Split it, or save it as CSV.")
