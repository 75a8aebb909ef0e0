"""Rows gathered by day. Past a fixed number they wait on disk, so that memory does not grow with the file."""

import io
from collections import defaultdict
from datetime import date
from pathlib import Path

import polars as pl

_ROWS_IN_MEMORY = 1_500_000


class Spill:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._waiting: list[pl.DataFrame] = []
        self._held: dict[date | None, pl.DataFrame] = {}
        self._written: dict[date | None, list[tuple[int, int]]] = defaultdict(list)

    def add(self, rows: pl.DataFrame) -> None:
        self._waiting.append(rows)
        if sum(waiting.height for waiting in self._waiting) > _ROWS_IN_MEMORY:
            for day, piece in self._take_waiting().items():
                self._write(day, piece)

    def close(self) -> list[date | None]:
        """No more rows will come. Returns the days, in order, after None for rows that have none."""
        self._held = self._take_waiting()
        return sorted({*self._held, *self._written}, key=lambda day: day or date.min)

    def read(self, day: date | None) -> pl.DataFrame:
        """The day's rows in the order in which they were added."""
        pieces = []
        for offset, size in self._written.get(day, ()):
            with self._path.open("rb") as file:
                file.seek(offset)
                pieces.append(pl.read_ipc(io.BytesIO(file.read(size))))
        return pl.concat([*pieces, self._held[day]] if day in self._held else pieces, rechunk=True)

    def replace(self, day: date | None, rows: pl.DataFrame) -> None:
        if self._written.pop(day, None):
            self._held.pop(day, None)
            self._write(day, rows)
        else:
            self._held[day] = rows

    def _take_waiting(self) -> dict[date | None, pl.DataFrame]:
        waiting, self._waiting = [rows for rows in self._waiting if rows.height], []
        if not waiting:
            return {}
        rows = pl.concat(waiting)
        if "operating_day" not in rows.columns:
            return {None: rows}
        return {piece["operating_day"][0]: piece for piece in rows.partition_by("operating_day")}

    def _write(self, day: date | None, rows: pl.DataFrame) -> None:
        content = io.BytesIO()
        rows.write_ipc(content, compression="lz4")
        with self._path.open("ab") as file:
            self._written[day].append((file.tell(), file.write(content.getbuffer())))
