"""Rows gathered by day. Past a fixed size they wait on disk, so that memory does not grow with the file."""

import io
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from intake.bounds import MEGABYTE

BYTES_IN_MEMORY = 900 * MEGABYTE


class Spill:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._held: dict[date | None, list[pl.DataFrame]] = defaultdict(list)
        self._held_bytes = 0
        self._written: dict[date | None, list[tuple[int, int]]] = defaultdict(list)

    def add(self, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        rows = self._counted(rows)
        for day, piece in _by_day(rows):
            self._held[day].append(piece)
        self._make_room()

    def days(self) -> list[date | None]:
        """The days in order, with None first if some rows have no day."""
        return sorted({*self._held, *self._written}, key=lambda day: day or date.min)

    def read(self, day: date | None) -> pl.DataFrame:
        """The day's rows in the order in which they were added."""
        pieces = []
        for offset, size in self._written.get(day, ()):
            with self._path.open("rb") as file:
                file.seek(offset)
                pieces.append(pl.read_ipc(io.BytesIO(file.read(size))))
        return pl.concat([*pieces, *self._held.get(day, ())], how="diagonal", rechunk=True)

    def replace(self, day: date | None, rows: pl.DataFrame) -> None:
        self._written.pop(day, None)
        self._held[day] = [self._counted(rows)]
        self._make_room()

    def _counted(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the rows' size to the total, and return them with each constant column stored only once."""
        if rows.height < 1000:
            self._held_bytes += rows.height * rows.width * 16
            return rows
        constant = [column.name for column in rows if _is_constant(column)]
        widths = (
            16 if dtype == pl.String else 8 for name, dtype in rows.schema.items() if name not in constant
        )
        self._held_bytes += rows.height * sum(widths)
        return rows.with_columns(pl.col(constant).first())

    def _make_room(self) -> None:
        if self._held_bytes <= BYTES_IN_MEMORY:
            return
        with self._path.open("ab") as file:
            for day in list(self._held):
                content = io.BytesIO()
                pl.concat(self._held.pop(day), how="diagonal", rechunk=True).write_ipc(
                    content, compression="lz4"
                )
                self._written[day].append((file.tell(), file.write(content.getbuffer())))
        self._held_bytes = 0


def _is_constant(column: pl.Series) -> bool:
    if column.dtype.is_nested():
        return False
    if column.has_nulls():
        return column.null_count() == len(column)
    return bool(column[0] == column[-1] and (column == column.head(1)).all())


def _by_day(rows: pl.DataFrame) -> Iterator[tuple[date | None, pl.DataFrame]]:
    if "operating_day" not in rows.columns:
        yield None, rows
        return
    # Slices copy nothing, and most files are in order of time already.
    if rows["operating_day"].rle_id()[-1] >= rows["operating_day"].n_unique():
        rows = rows.sort("operating_day", maintain_order=True)
    start = 0
    for length, day in rows["operating_day"].rle().struct.unnest().iter_rows():
        yield day, rows.slice(start, length)
        start += length
