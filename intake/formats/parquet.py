"""Reads Parquet, turning each value into text so that it is validated like any other format's."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from intake import bounds
from intake.faults import Problems
from intake.formats.grid import BATCH_ROWS, Grid, Request, numbered, require_known_header


def parquet_grid(path: Path, request: Request) -> Grid:
    from pyarrow.parquet import ParquetFile

    with _damage_refused(request.problems), ParquetFile(path) as file:
        names, about = file.schema_arrow.names, file.metadata
        request.problems.notes += [(text, None) for text in _remarks(file.schema_arrow)]
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    if about.num_rows > bounds.ROWS or size > bounds.FILE_BYTES:
        most = f"{bounds.ROWS:,} rows or {bounds.size_in_words(bounds.FILE_BYTES)}"
        request.problems.refuse(f"it unpacks to over {most}", "Split it.")
    header = [name.strip() for name in names]
    require_known_header(header, None, request)

    def batches(problems: Problems) -> Iterator[pl.DataFrame]:
        first = 1
        with _damage_refused(problems), ParquetFile(path, page_checksum_verification=True) as file:
            for batch in file.iter_batches(BATCH_ROWS):
                columns = (pl.Series(str(at), column) for at, column in enumerate(batch.columns))
                yield numbered(pl.DataFrame([_as_text(column) for column in columns]), first)
                first += batch.num_rows

    return Grid(header, None, batches, line_noun="record", has_margins=False)


def _remarks(schema: Any) -> Iterator[str]:
    """What the writer attached to the table or its columns, such as a unit, less its own bookkeeping."""
    for holder in (schema, *schema):
        for key, value in (holder.metadata or {}).items():
            if re.search(rb"(?i)unit|uom|attrs|descr|comment|note", key):
                yield b": ".join((key, value[:1000])).decode(errors="replace")


@contextlib.contextmanager
def _damage_refused(problems: Problems) -> Iterator[None]:
    from pyarrow import ArrowException

    try:
        yield
    except (ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        problems.refuse("it is a Parquet file that is damaged or cut off", "Get the file again.")


def _as_text(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        # Spelling a time is slow, and there are few different ones.
        times = column.drop_nulls().unique()
        spelled = times.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
        return column.replace_strict(times, spelled, default=None, return_dtype=pl.String)
    if dtype.is_nested() or dtype == pl.Duration:
        texts = [None if value is None else str(value) for value in column.to_list()]
        return pl.Series(column.name, texts, pl.String)
    # Data frames mark a missing number as NaN.
    return (column.fill_nan(None) if dtype.is_float() else column).cast(pl.String)
