"""Works out each distinct value once. Millions of rows hold only thousands of times and names."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from warehouse.intake.faults import CellError, Findings

# So that one bad column leaves room in the message for the others.
_FAULTS_PER_COLUMN = 5


def map_distinct(
    columns: Sequence[pl.Series],
    lines: pl.Series,
    convert: Callable[..., Sequence[Any]],
    schema: dict[str, pl.DataType],
    findings: Findings,
    label: str | None,
) -> pl.DataFrame:
    """`convert(line, *values)` for every row, called at each combination's first row, in file order.

    A combination that raises `CellError` is reported and gives nulls.
    """
    codes = _codes(columns[0])
    for column in columns[1:]:
        codes = _codes(codes.cast(pl.UInt64) * (len(column) + 1) + _codes(column))
    firsts = codes.arg_unique()
    results: list[Sequence[Any]] = []
    failed: list[tuple[int, int, CellError]] = []
    arguments = zip(*(column.gather(firsts).to_list() for column in (lines, *columns)), strict=True)
    for code, (line, *values) in enumerate(arguments):
        try:
            results.append(convert(line, *values))
        except CellError as error:
            results.append([None] * len(schema))
            failed.append((code, line, error))
    if failed:
        counts = Counter(codes.to_list())
        for code, _, _ in failed[_FAULTS_PER_COLUMN:]:
            counts[failed[_FAULTS_PER_COLUMN - 1][0]] += counts[code]
        for code, line, failure in failed[:_FAULTS_PER_COLUMN]:
            findings.fault(failure.cause, failure.mend, line, failure.column or label, counts[code])
    return pl.DataFrame(results, schema=schema, orient="row").select(pl.all().gather(codes))


def _codes(values: pl.Series) -> pl.Series:
    """Numbers the distinct values from 0, in the order in which they first appear."""
    if values.dtype == pl.String:
        values = values.cast(pl.Categorical(pl.Categories.random())).to_physical()
    distinct = values.unique(maintain_order=True)
    if len(distinct) == 1:
        return pl.zeros(len(values), pl.UInt32, eager=True)
    return values.replace_strict(distinct, pl.int_range(len(distinct), dtype=pl.UInt32, eager=True))
