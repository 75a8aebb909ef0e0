"""Each asset's built-in suite, and the few values that decide each of its expectations.

Polars works those out from all the rows, much as GX would leave aggregates to a database, and GX judges them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import polars as pl

from market.units import public_name, stored_places
from warehouse.engine.asset import Asset, Check, Inputs
from warehouse.engine.expectations import Expectation
from warehouse.schema import Bound, Column, Table


class CheckName(NamedTuple):
    name: str
    severity: str
    description: str


KEYS = CheckName("unique_keys", "error", "No two rows share a key.")
NULLS = CheckName("no_nulls", "error", "Every required column has a value.")
RANGES = CheckName("in_range", "error", "Every value is within its declared range or choices.")

NOT_NULL = "expect_column_values_to_not_be_null"
_BOUNDS = {
    "min_value": "expect_column_min_to_be_between",
    "max_value": "expect_column_max_to_be_between",
    "value_set": "expect_column_values_to_be_in_set",
}


@dataclass(frozen=True, eq=False)
class Test:
    """One expectation of a suite."""

    check: CheckName
    expectation: Expectation
    # The rows that it is about.
    rows: Callable[[Inputs], pl.DataFrame]
    # From those rows, values for which it holds exactly when it holds for all.
    deciding: Callable[[pl.DataFrame], list[Any]]
    offends: pl.Expr
    message: pl.Expr
    # Its one deciding value is a number of offending rows.
    is_count: bool = False

    @property
    def column(self) -> str:
        return str(self.expectation["kwargs"]["column"])


def tests_of(asset: Asset) -> list[Test]:
    declared = (test for table in asset.tables for test in _declared(table, table is asset.tables[0]))
    return [*declared, *(_of_check(asset, check) for check in asset.checks)]


def as_columns(deciding: Iterable[tuple[Test, Sequence[Any]]]) -> dict[str, list[Any]]:
    """The frame that GX is given. A short column repeats a value, which changes no verdict."""
    columns: dict[str, list[Any]] = {}
    for test, values in deciding:
        columns.setdefault(test.column, []).extend(values)
    height = max(map(len, columns.values()), default=0)
    return {name: values + values[:1] * (height - len(values)) for name, values in columns.items()}


@cache
def _declared(table: Table, is_first: bool) -> list[Test]:
    return list(_from_declaration(table, "" if is_first else f"{table.name}."))


def _from_declaration(table: Table, prefix: str) -> Iterator[Test]:
    def rows(inputs: Inputs) -> pl.DataFrame:
        return inputs[table]

    shown_key = ", ".join(map(public_name, table.key))
    yield _count(
        KEYS,
        prefix + KEYS.name,
        f"No two rows of {table.name} share their {shown_key}.",
        lambda inputs: _repeated(inputs[table], [*table.key, *["file_id"] * bool(table.kind)]),
        pl.lit(f"Rows of {table.name} repeat their {', '.join(table.key)}."),
    )
    for column in table.columns:
        name, full_name = prefix + column.public_name, f"{table.name}.{column.public_name}"
        if not column.nullable:
            yield Test(
                NULLS,
                _expectation(NULLS, NOT_NULL, name),
                rows,
                partial(_first_and_null, column),
                pl.col(column.name).is_null(),
                pl.lit(f"{full_name} is empty."),
            )
        for bound in column.bounds():
            limit = list(column.choices) or _shown(column, bound.value)
            yield Test(
                RANGES,
                _expectation(RANGES, _BOUNDS[bound.name], name, **{bound.name: limit}),
                rows,
                partial(_nearest_to, bound, column),
                ~bound.holds,
                pl.lit(f"{full_name} is outside its range."),
            )


def _of_check(asset: Asset, check: Check) -> Test:
    return _count(
        CheckName(check.name, check.severity, check.description),
        check.name,
        check.description,
        lambda inputs: check.offenders(inputs[asset.tables[0]], inputs),
        check.message,
    )


def _count(
    check: CheckName, column: str, says: str, offenders: Callable[[Inputs], pl.DataFrame], message: pl.Expr
) -> Test:
    expectation = _expectation(check, _BOUNDS["max_value"], column, max_value=0)
    described = {**expectation, "description": f"{says} Observed: the number of offending rows."}
    return Test(check, described, offenders, lambda rows: [rows.height], pl.lit(True), message, is_count=True)


def _expectation(check: CheckName, kind: str, column: str, **arguments: Any) -> Expectation:
    return {
        "type": kind,
        "kwargs": {"column": column, **arguments},
        "severity": "critical" if check.severity == "error" else "warning",
        "meta": {"built_in_check": check.name},
    }


def _repeated(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    # One hashed column is ten times quicker to search than the columns themselves.
    if rows.select(pl.struct(key).hash().n_unique()).item() == rows.height:
        return rows.clear()
    return rows.filter(pl.struct(key).is_duplicated())


def _first_and_null(column: Column, rows: pl.DataFrame) -> list[Any]:
    values = rows[column.name]
    first = [_shown(column, value) for value in values.head(1).to_list()]
    return [*first, None] if values.has_nulls() else first


def _nearest_to(bound: Bound, column: Column, rows: pl.DataFrame) -> list[Any]:
    values = rows[column.name]
    if values.null_count() == len(values):
        return []
    if bound.name != "value_set":
        return [_shown(column, values.min() if bound.name == "min_value" else values.max())]
    # Hashing text is slow, and most such columns hold one value.
    distinct = values.head(1) if values.eq_missing(values.head(1)).all() else values.unique()
    return distinct.drop_nulls().sort().to_list()


def _shown(column: Column, value: Any) -> Any:
    """In the public unit. Division keeps distinct figures of up to 15 digits distinct, and in order."""
    places = stored_places(column.name)
    return value / 10**places if places and value is not None else value
