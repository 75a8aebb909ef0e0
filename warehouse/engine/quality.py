"""Builds each asset's suite from its tables and domain checks, and turns failures into findings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec
import polars as pl

from warehouse.engine.asset import Asset, Check, Inputs
from warehouse.engine.expectations import BETWEEN, IN_SET, NOT_NULL, UNIQUE, Expectation, Suite
from warehouse.findings import FINDINGS
from warehouse.public import public
from warehouse.schema import Column, Table

ROWS_KEPT = 10


class CheckName(NamedTuple):
    name: str
    severity: str
    description: str


_KEYS = CheckName("unique_keys", "error", "No two rows share a key.")
_NULLS = CheckName("no_nulls", "error", "Every required column has a value.")
_RANGES = CheckName("in_range", "error", "Every value is within its declared range or choices.")


@dataclass(frozen=True)
class _Test:
    check: CheckName
    expectation: Expectation
    message: pl.Expr


def checks_of(asset: Asset) -> list[CheckName]:
    declared = {test.check for table in asset.tables for test in _declared_tests(table)}
    return [*(check for check in (_KEYS, _NULLS, _RANGES) if check in declared), *map(_name, asset.checks)]


def examine(asset: Asset, inputs: Inputs) -> pl.DataFrame:
    """One finding for each check, day and zone that fails."""
    judged = [(inputs[table], list(_declared_tests(table))) for table in asset.tables]
    for check in asset.checks:
        offenders = check.offenders(inputs[asset.tables[0]], inputs)
        none_offends = Expectation(BETWEEN, pl.repeat(1, pl.len()), {"max_value": 0})
        judged.append((offenders, [_Test(_name(check), none_offends, check.message)]))

    suite = Suite()
    for rows, tests in judged:
        suite.add(rows, [test.expectation for test in tests])
    offending = suite.unexpected_rows()
    findings = [
        finding
        for _, tests in judged
        for test in tests
        if test.expectation in offending
        for finding in _findings(asset, test, offending[test.expectation], inputs)
    ]
    return (
        pl.DataFrame(findings, schema=FINDINGS.schema, orient="row")
        .unique(FINDINGS.key, keep="first", maintain_order=True)
        .sort(FINDINGS.key)
    )


def _name(check: Check) -> CheckName:
    return CheckName(check.name, check.severity, check.description)


def _declared_tests(table: Table) -> Iterator[_Test]:
    key = table.key if table.kind is None else (*table.key, "file_id")
    # One hashed column is ten times quicker to judge than the columns themselves.
    unique = Expectation(UNIQUE, pl.struct(key).hash())
    yield _Test(_KEYS, unique, pl.lit(f"Rows of {table.name} repeat their {', '.join(table.key)}."))
    # One expectation for all the required columns, since each costs more to set up than to run.
    required = [column for column in table.columns if not column.nullable]
    is_whole = pl.all_horizontal(pl.col(column.name).is_not_null() for column in required)
    empty = pl.coalesce(pl.when(pl.col(c.name).is_null()).then(pl.lit(c.public_name)) for c in required)
    presence = Expectation(NOT_NULL, pl.when(is_whole).then(pl.lit(1, pl.Float32)))
    yield _Test(_NULLS, presence, pl.format("{}.{} is empty.", pl.lit(table.name), empty))
    for column in table.columns:
        if in_range := _range(column):
            yield _Test(_RANGES, in_range, pl.lit(f"{table.name}.{column.public_name} is outside its range."))


def _range(column: Column) -> Expectation | None:
    values = pl.col(column.name)
    if column.choices:
        return Expectation(IN_SET, values, {"value_set": column.choices})
    if column.minimum is not None or column.maximum is not None:
        bounds = {"min_value": column.minimum, "max_value": column.maximum}
        return Expectation(BETWEEN, values, bounds)
    return None


def _findings(asset: Asset, test: _Test, rows: pl.DataFrame, inputs: Inputs) -> Iterator[tuple[Any, ...]]:
    shown = public(rows.drop("rule_version", strict=False))
    groups = (
        rows.select("operating_day", zone=pl.col("zone") if "zone" in rows else pl.lit(None, pl.String))
        .with_columns(rows.with_columns(message=test.message)["message"], row=shown.to_struct())
        .group_by("operating_day", "zone", maintain_order=True)
        .agg(pl.len(), pl.col("message").first(), pl.col("row").head(ROWS_KEPT))
    )
    encoder = msgspec.json.Encoder(decimal_format="number")
    for day, zone, count, message, kept in groups.iter_rows():
        # A row that has lost its day could belong to any of them.
        for affected in [day] if day else inputs.days:
            check = test.check
            yield (
                affected,
                asset.name,
                check.name,
                check.severity,
                zone,
                count,
                message,
                encoder.encode(kept).decode(),
            )
