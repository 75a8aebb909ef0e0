"""Some lines of a file that was loaded, as they stand in it."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from intake.formats import open_grid
from intake.formats.encoding import as_utf8
from intake.formats.signature import Format, format_of
from intake.options import ReadOptions
from intake.reading import opened_request
from warehouse.store import Snapshot, SourceFile


@dataclass(frozen=True)
class Excerpt:
    # What this format calls a line.
    noun: str
    # Delimited text comes as it is, a line to a cell. Any other format comes as the cells that were read.
    is_verbatim: bool
    header: list[str]
    lines: list[tuple[int, list[str]]]


def excerpt(path: Path, file: SourceFile, snapshot: Snapshot, numbers: Collection[int]) -> Excerpt:
    options, version = (
        ReadOptions.from_log(file.detail["options"]),
        snapshot.commit(file.file_id).rule_version,
    )
    with opened_request(file.name, options, snapshot, None, version) as request:
        grid = open_grid(path, request)
        if grid.delimiter and format_of(path, request.problems) is Format.TEXT:
            with as_utf8(path, request).open(encoding="utf-8-sig") as text:
                numbered = enumerate(itertools.islice(text, max([*numbers, grid.header_line or 0])), 1)
                found = {
                    n: [line.rstrip("\n")] for n, line in numbered if n in numbers or n == grid.header_line
                }
            return Excerpt(grid.line_noun, True, found.pop(grid.header_line or 0, []), list(found.items()))
        cells, lines = [str(at) for at in range(len(grid.header))], []
        for batch in grid.batches(request.problems):
            rows = batch.filter(pl.col("line").is_in(list(numbers))).select("line", *cells).rows()
            lines += [(number, [cell or "" for cell in row]) for number, *row in rows]
        return Excerpt(grid.line_noun, False, grid.header, lines)
