"""Converts each distinct value once, since millions of rows hold only thousands of times and names."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, cast

import polars as pl

from intake.faults import CellError, Problems

# So that one bad column leaves room in the message for the others.
_FAULTS_PER_COLUMN = 5


def map_distinct(
    columns: Sequence[pl.Series],
    lines: pl.Series,
    convert: Callable[..., Sequence[Any]],
    schema: dict[str, pl.DataType],
    problems: Problems,
    label: str | None,
) -> pl.DataFrame:
    """Apply `convert(line, *values)` to every row, calling it once for each distinct combination.

    A combination that raises `CellError` is reported and gives nulls.
    """
    is_absent = all(column.null_count() == len(column) for column in columns)
    codes = _codes([column.head(1) for column in columns] if is_absent else columns)
    firsts = codes.arg_unique()
    seen = codes.gather(firsts)
    results: list[Sequence[Any]] = []
    failed: list[tuple[int, int, CellError]] = []
    arguments = zip(*(column.gather(firsts).to_list() for column in (lines, *columns)), strict=True)
    for code, (line, *values) in zip(seen.to_list(), arguments, strict=True):
        try:
            results.append(convert(line, *values))
        except CellError as error:
            results.append([None] * len(schema))
            failed.append((code, line, error))
    if failed:
        counts = Counter({0: len(lines)} if is_absent else codes.to_list())
        for code, _, _ in failed[_FAULTS_PER_COLUMN:]:
            counts[failed[_FAULTS_PER_COLUMN - 1][0]] += counts[code]
        for code, line, failure in failed[:_FAULTS_PER_COLUMN]:
            problems.fault(failure.cause, failure.fix, line, failure.column or label, counts[code])
    converted = pl.DataFrame(results, schema=schema, orient="row")
    if converted.height == 1:
        return pl.select(
            pl.repeat(pl.lit(column).first(), len(lines)).alias(column.name) for column in converted
        )
    row_of_code = pl.zeros(_span(seen), pl.UInt32, eager=True).scatter(seen, range(len(seen)))
    return converted.select(pl.all().gather(row_of_code.gather(codes)))


def _codes(columns: Sequence[pl.Series]) -> pl.Series:
    """A small number for each row, the same wherever the texts are the same."""
    given = [_numbered(column) for column in columns if column.null_count() < len(column)]
    codes, *others = given or [pl.zeros(len(columns[0]), pl.UInt32, eager=True)]
    for other in others:
        codes = codes.cast(pl.UInt64) * _span(other) + other
        if _span(codes) > len(codes):
            distinct = codes.unique()
            codes = codes.replace_strict(distinct, pl.int_range(len(distinct), dtype=pl.UInt32, eager=True))
    return codes.cast(pl.UInt32)


def _numbered(text: pl.Series) -> pl.Series:
    codes = text.cast(pl.Categorical(pl.Categories.random())).to_physical()
    return codes.fill_null(_span(codes)) if codes.has_nulls() else codes


def _span(codes: pl.Series) -> int:
    return cast(int, codes.max() or 0) + 1
