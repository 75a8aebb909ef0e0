"""Reads delimited text in blocks: with Polars where every line is one full row, otherwise with `csv`."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import polars as pl

from intake import bounds
from intake.faults import Problems, quoted
from intake.formats.grid import CELL_COUNT, Grid, Request, find_header, numbered, text_schema

_DELIMITERS = (",", ";", "\t", "|")
_BLOCK_BYTES = 16 * bounds.MEGABYTE
_TOP_LINES = 250
_LONG_LINE = f"a line is longer than {bounds.size_in_words(bounds.LINE_BYTES)}"


def delimited_grid(path: Path, request: Request) -> Grid:
    start = next(_blocks(path, 2 * bounds.LINE_BYTES, request.problems), b"")
    lines = start.decode().split("\n", _TOP_LINES)[:_TOP_LINES]
    marks = [mark for mark in _DELIMITERS if mark == "," or mark.encode() in start]
    split = {mark: [_cells(text, mark) for text in lines[: bounds.MARGIN_LINES + 1]] for mark in marks}
    delimiter = max(split, key=lambda mark: max(request.score(row[: bounds.COLUMNS]) for row in split[mark]))
    header_line, header = find_header(list(enumerate(split[delimiter], 1)), request)
    with path.open("rb") as file:
        file.seek(-1, io.SEEK_END)
        is_unterminated = file.read() not in b"\r\n\x1a"

    def batches(problems: Problems) -> Iterator[pl.DataFrame]:
        line, unfinished = header_line + 1, b""
        parse = partial(_regular_rows, delimiter=delimiter, width=len(header))
        for block, rows in _one_ahead(parse, _below(header_line, _blocks(path, _BLOCK_BYTES, problems))):
            if unfinished:
                rows = parse(block := unfinished + block)
            if rows is None:
                rows, unfinished = _any_rows(block, line, delimiter, len(header), problems)
                line += block.count(b"\n") - unfinished.count(b"\n")
            else:
                rows, line, unfinished = numbered(rows, line), line + rows.height, b""
            yield rows
            if len(unfinished) > bounds.LINE_BYTES:
                break
        if unfinished:
            problems.refuse(
                "a quotation mark is never closed", "Close it. If the file was cut off, get it again.", line
            )

    top = [_cells(text, delimiter) for text in lines[header_line:]]
    return Grid(header, header_line, batches, delimiter, is_unterminated=is_unterminated, top=top)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _blocks(path: Path, size: int, problems: Problems) -> Iterator[bytes]:
    """Yield the file in blocks of whole lines, with every line end turned into a line feed."""
    with path.open("rb") as file:
        rest = file.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
        while block := rest + (more := file.read(max(size, 2 * bounds.LINE_BYTES))):
            # A carriage return at the very end may be half of a line end.
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, len(block) - 2)) + 1 if more else len(block)
            if more and len(more) < size:
                end = len(block)
            block, rest = block[:end], block[end:]
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in block:
                problems.refuse(
                    "it holds zero bytes, so it is damaged or not text", "Get it again, or save it as CSV."
                )
            if len(rest) > bounds.LINE_BYTES or _has_long_line(block):
                problems.refuse(_LONG_LINE, "Check that it is a table with one row on each line.")
            if block:
                yield block if block.endswith(b"\n") else block + b"\n"


def _below(header_line: int, blocks: Iterator[bytes]) -> Iterator[bytes]:
    if first := b"".join(next(blocks, b"").split(b"\n", header_line)[header_line:]):
        yield first
    yield from blocks


def _one_ahead(
    parse: Callable[[bytes], pl.DataFrame | None], blocks: Iterator[bytes]
) -> Iterator[tuple[bytes, pl.DataFrame | None]]:
    """Each block with its rows. The next is parsed on another core while the caller converts this one."""
    with ThreadPoolExecutor(1) as pool:
        started = ((block, pool.submit(parse, block)) for block in blocks)
        for this, _ in itertools.pairwise(itertools.chain(started, [None])):
            if this:
                yield this[0], this[1].result()


def _has_long_line(block: bytes) -> bool:
    start = 0
    while len(block) - start > bounds.LINE_BYTES:
        start = block.rfind(b"\n", start, start + bounds.LINE_BYTES + 1) + 1
        if not start:
            return True
    return False


def _regular_rows(block: bytes, delimiter: str, width: int) -> pl.DataFrame | None:
    count = block.count(b"\n")
    if b'"' in block:
        mark = re.escape(delimiter).replace("\\\t", "\t")
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)'
        whole_rows = rf"\A(?:{cell}(?:{mark}{cell}){{{width - 1}}}\n)*\z"
        if not pl.Series([block.decode()]).str.contains(whole_rows)[0]:
            return None
    with contextlib.suppress(pl.exceptions.PolarsError):
        rows = pl.read_csv(block, has_header=False, separator=delimiter, schema=text_schema(width))
        # Polars rejects a long row. A short one leaves a null last cell, and then the delimiters are counted.
        may_be_short = b'"' not in block and rows.to_series(-1).has_nulls()
        if may_be_short and block.count(delimiter.encode()) != count * (width - 1):
            return None
        if rows.height == count:
            return rows.rechunk()
    return None


def _any_rows(
    block: bytes, line: int, delimiter: str, width: int, problems: Problems
) -> tuple[pl.DataFrame, bytes]:
    """Parse an irregular block. Returns its rows, and any last lines whose quotation is still open."""
    lines = io.StringIO(block.decode(), newline="\n").readlines()
    # One more, blank, line shows whether the last row was complete: an open quotation swallows it.
    reader = csv.reader(itertools.chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    rows, numbers, counts, done = [], [], [], 0
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                break
            if len(cells) > width and any(cell.strip() for cell in cells[width:]):
                problems.fault(
                    f"the row has {len(cells)} cells and the header has {width}",
                    f"Put quotation marks around any value that holds {quoted(delimiter)}.",
                    line + done,
                )
            elif reader.line_num > done + 1 and _swallows_rows(cells, delimiter, width):
                problems.fault("a quotation runs on over other rows", "Close it on its own row.", line + done)
            elif cells:
                rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
                numbers.append(line + done)
                counts.append(len(cells))
            done = reader.line_num
    except csv.Error:
        problems.refuse(
            "a cell is too long, or a quotation mark is never closed", "Fix the row.", line + done
        )
    frame = pl.DataFrame(rows, text_schema(width), orient="row").select(pl.all().replace("", None))
    counted = pl.Series("line", numbers, pl.Int64), pl.Series(CELL_COUNT, counts, pl.Int64)
    return frame.with_columns(counted), "".join(lines[done:]).encode()


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether two stray quotation marks seem to have merged several rows into one cell."""
    later_lines = (text for cell in cells for text in cell.split("\n")[1:])
    return any(
        text.count(delimiter) >= max(width - 1, 2) and re.search(r"\d[-/]\d", text) for text in later_lines
    )
