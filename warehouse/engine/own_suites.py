"""An operator's own expectations. GX judges them on all the rows of a table, one day at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any

import polars as pl

from market.errors import InputError
from market.settings import Settings
from market.units import public_name, stored_places
from warehouse.engine import expectations
from warehouse.engine.asset import Asset, Inputs
from warehouse.engine.expectations import Expectation, Result
from warehouse.engine.graph import Graph
from warehouse.engine.suites import CheckName
from warehouse.schema import Table
from warehouse.settings_file import SUITES_FOLDER


@dataclass(frozen=True, eq=False)
class OwnTest:
    check: CheckName
    file: str
    table: Table
    expectation: Expectation


@dataclass(frozen=True)
class Judged:
    test: OwnTest
    # None for the rows that have no day.
    day: date | None
    rows: pl.DataFrame
    result: Result


def own_tests(asset: Asset, settings: Settings) -> list[OwnTest]:
    tables, seen, tests = {table.name: table for table in asset.tables}, Counter[str](), []
    for file, listed in sorted(settings.expectations.items()):
        for expectation in listed if _table_name(file) in tables else ():
            name = _check_name(expectation)
            seen[name] += 1
            check = CheckName(
                name if seen[name] == 1 else f"{name}_{seen[name]}",
                "error" if expectation["severity"] == "critical" else "warning",
                expectation["description"] or _in_words(expectation),
            )
            tests.append(OwnTest(check, file, tables[_table_name(file)], expectation))
    return tests


def require_known_tables(graph: Graph, settings: Settings) -> None:
    """A misnamed file would otherwise check nothing, and nobody would know."""
    known = sorted(table.name for table in graph.producers)
    for file in settings.expectations:
        if _table_name(file) not in known:
            raise InputError(
                f"{SUITES_FOLDER}/{file} is named for no table. Name it for one of {', '.join(known)}."
            )


def judge(asset: Asset, inputs: Inputs) -> Iterator[Judged]:
    """Day by day, so that a mean or a count does not depend on which days are computed together."""
    for (file, table), group in groupby(own_tests(asset, inputs.settings), lambda t: (t.file, t.table)):
        tests = list(group)
        for day, rows in _by_day(table, inputs[table]):
            listed = [test.expectation for test in tests]
            results = expectations.validate(f"{SUITES_FOLDER}/{file}", listed, _columns(rows), "COMPLETE")
            yield from (Judged(test, day, rows, result) for test, result in zip(tests, results, strict=True))


def offending(judged: Judged) -> tuple[pl.DataFrame, str]:
    """The rows of a failure, with its message. One that names no rows is about the whole day."""
    found, says = judged.result.result, judged.test.check.description
    message = f"An expectation in {SUITES_FOLDER}/{judged.test.file} failed: {says}"
    if places := found.get("unexpected_index_list"):
        return judged.rows[places], message
    observed = {"operating_day": [judged.day], "observed": [str(found.get("observed_value"))]}
    return pl.DataFrame(observed, schema_overrides={"operating_day": pl.Date}), message


def _table_name(file: str) -> str:
    return file.split(".", maxsplit=1)[0]


def _check_name(expectation: Expectation) -> str:
    kind = expectation["type"].removeprefix("expect_").removeprefix("column_")
    name = expectation["meta"].get("name") or f"{expectation['kwargs'].get('column', '')} {kind}"
    # Dagster takes no other characters in a name.
    return "_".join(["own", *re.findall("[A-Za-z0-9]+", str(name))])


def _in_words(expectation: Expectation) -> str:
    arguments = ", ".join(f"{name}={value}" for name, value in sorted(expectation["kwargs"].items()))
    return f"{expectation['type']}({arguments})"


def _by_day(table: Table, rows: pl.DataFrame) -> Sequence[tuple[date | None, pl.DataFrame]]:
    if not table.is_daily:
        return [(None, rows)] if rows.height else []
    return [(day, part) for (day,), part in rows.group_by("operating_day", maintain_order=True)]


def _columns(rows: pl.DataFrame) -> dict[str, Any]:
    """In public names and units. pandas divides exactly, where Polars multiplies by the reciprocal."""
    return {
        public_name(name): values / 10 ** stored_places(name) if stored_places(name) else values
        for name, values in rows.to_pandas().items()
    }
