"""Tells a file's format from its content, and opens it as a grid of text."""

import re
from collections.abc import Iterator
from pathlib import Path

from intake import bounds
from intake.faults import NoTableError, Problems, quoted
from intake.formats import packing, workbook
from intake.formats.delimited import delimited_grid
from intake.formats.encoding import as_utf8
from intake.formats.gateway import gateway_grid
from intake.formats.grid import Grid, Request
from intake.formats.json_rows import json_grid
from intake.formats.parquet import parquet_grid
from intake.formats.signature import Format, format_of
from intake.options import ReadOptions

__all__ = ["Grid", "Request", "open_grid", "require_small_file", "tables_in"]

_JSON = re.compile(r"""(//.*\n\s*)*(\[\s*[\[{\]]|\{\s*["'}])""")


def require_small_file(path: Path, problems: Problems) -> None:
    if path.stat().st_size > bounds.FILE_BYTES:
        problems.refuse(f"it is over {bounds.size_in_words(bounds.FILE_BYTES)}", "Split it, say by year.")


def tables_in(path: Path, request: Request) -> list[ReadOptions]:
    """The options that pick out each member of a zip and each visible sheet, in the order to load them."""
    found = format_of(path, request.problems)
    if found is Format.WORKBOOK:
        return [request.within(sheet=sheet).options for sheet in workbook.sheets(path, request)]
    if found is Format.GZIP:
        return [request.options]
    if found is not Format.ZIP:
        return [request.within(sheet=None).options]
    return [options for name in packing.members(path, request) for options in _of_member(path, name, request)]


def _of_member(path: Path, name: str, request: Request) -> list[ReadOptions]:
    request = request.within(member=name)
    if packing.may_be_workbook(path, request):
        member = packing.extracted(path, request)
        if format_of(member, request.problems) is Format.WORKBOOK:
            return tables_in(member, request)
    return [request.options]


def open_grid(path: Path, request: Request, packed_in: tuple[Format, ...] = ()) -> Grid:
    """The file's one table, or the one that the options name."""
    problems = request.problems
    require_small_file(path, problems)
    found = format_of(path, problems)
    if found in (Format.GZIP, Format.ZIP) and (found in packed_in or len(packed_in) >= bounds.PACKING_DEPTH):
        problems.refuse(f"it is a {found.value} inside a {found.value}", "Unpack it first.")
    match found:
        case Format.GZIP:
            return open_grid(packing.gunzipped(path, request), request, (*packed_in, found))
        case Format.ZIP | Format.WORKBOOK:
            return _only_table(path, found, request, packed_in)
        case Format.PARQUET:
            return parquet_grid(path, request)
        case Format.DOCUMENT:
            problems.refuse_as_no_table(f"it is {found.value}", "Give the table as CSV.")
    return _text_grid(as_utf8(path, request), request)


def _text_grid(path: Path, request: Request) -> Grid:
    with path.open(encoding="utf-8") as file:
        start = file.read(4096).lstrip("\ufeff \t\n")
    if start.startswith("<"):
        return gateway_grid(path, request)
    return json_grid(path, request) if _JSON.match(start) else delimited_grid(path, request)


def _only_table(path: Path, found: Format, request: Request, packed_in: tuple[Format, ...]) -> Grid:
    """Open the only table in a zip or workbook. Notes are skipped, and a second table is refused."""
    is_zip = found is Format.ZIP
    option, notes = "member" if is_zip else "sheet", list[NoTableError]()
    names = packing.members(path, request) if is_zip else workbook.sheets(path, request)

    def tables() -> Iterator[tuple[str, Grid]]:
        for name in names:
            one = request.within(**{option: name})
            try:
                if is_zip:
                    yield name, open_grid(packing.extracted(path, one), one, (*packed_in, found))
                else:
                    yield name, workbook.sheet_grid(path, one)
            except NoTableError as error:
                notes.append(error)
                request.problems.warn(f"The {option} {quoted(name)} holds no known table and was left out")

    grids = tables()
    if (first := next(grids, None)) is None:
        raise notes[0]
    if second := next(grids, None):
        request.problems.refuse(
            f"it holds several tables, such as {quoted(first[0])} and {quoted(second[0])}",
            f"Choose one with --{option}, or save it by itself.",
        )
    return first[1]
