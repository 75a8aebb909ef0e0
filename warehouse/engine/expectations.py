"""The adapter to Great Expectations, which has no Polars engine and takes seconds to import."""

import logging
import os
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

BETWEEN = "ExpectColumnValuesToBeBetween"
IN_SET = "ExpectColumnValuesToBeInSet"
NOT_NULL = "ExpectColumnValuesToNotBeNull"
UNIQUE = "ExpectColumnValuesToBeUnique"


@dataclass(frozen=True, eq=False)
class Expectation:
    """One of GX's column expectations, on the values of a Polars expression."""

    kind: str
    values: pl.Expr
    arguments: dict[str, Any] = field(default_factory=dict)


class Suite:
    """Expectations on several frames, validated together.

    GX first sees only the values that settle each one, much as it would leave aggregates to a database.
    It is given every row of those that fail, to say which offend.
    """

    def __init__(self) -> None:
        self._rows: dict[Expectation, pl.DataFrame] = {}
        self._alike: dict[str, list[Expectation]] = defaultdict(list)
        self._deciding: dict[Expectation, pl.Series] = {}

    def add(self, rows: pl.DataFrame, expectations: Sequence[Expectation]) -> None:
        if rows.is_empty():
            return
        columns = rows.select(each.values.alias(str(place)) for place, each in enumerate(expectations))
        for expectation, values in zip(expectations, columns, strict=True):
            deciding = _deciding(expectation.kind, values)
            alike = self._alike[repr((expectation.kind, expectation.arguments, deciding.to_list()))]
            if not alike:
                self._deciding[expectation] = deciding
            alike.append(expectation)
            self._rows[expectation] = rows

    def unexpected_rows(self) -> dict[Expectation, pl.DataFrame]:
        """The offending rows of each expectation that fails."""
        if not self._deciding:
            return {}
        height = max(map(len, self._deciding.values()))
        failed = _validate(
            {each: _padded(each.kind, values, height) for each, values in self._deciding.items()}
        )
        unexpected = {}
        for expectation in (each for alike in self._alike.values() if alike[0] in failed for each in alike):
            rows = self._rows[expectation]
            values = rows.with_columns(_values=expectation.values)["_values"]
            result = _validate({expectation: values}, "COMPLETE")[expectation]
            unexpected[expectation] = rows[result["unexpected_index_list"]]
        return unexpected


def _deciding(kind: str, values: pl.Series) -> pl.Series:
    """A few of the values, for which the expectation holds exactly when it holds for all."""
    if kind == BETWEEN:
        return pl.Series([values.min(), values.max()], dtype=values.dtype)
    if kind == UNIQUE:
        is_repeated = values.n_unique() < len(values)
        return values.filter(values.is_duplicated()).sort().head(2) if is_repeated else values.head(1)
    # Hashing text is slow, and most such columns hold one value.
    return values.head(1) if values.eq_missing(values.head(1)).all() else values.unique().sort()


def _padded(kind: str, values: pl.Series, height: int) -> pl.Series:
    """To the height of GX's frame. It skips nulls when it looks for repeats."""
    return values.extend_constant(None if kind == UNIQUE else values[0], height - len(values))


def _validate(
    values: Mapping[Expectation, pl.Series], result_format: str = "BOOLEAN_ONLY"
) -> dict[Expectation, dict[str, Any]]:
    gx, batches = _context()
    columns = {f"column_{position}": expectation for position, expectation in enumerate(values)}
    frame = pl.DataFrame({name: values[expectation] for name, expectation in columns.items()}).to_pandas()
    suite = gx.ExpectationSuite(
        name="bidscreen",
        expectations=[
            getattr(gx.expectations, expectation.kind)(column=name, **expectation.arguments)
            for name, expectation in columns.items()
        ],
    )
    with warnings.catch_warnings(action="ignore"):
        validation = batches.get_batch({"dataframe": frame}).validate(suite, result_format=result_format)
    failures = [result for result in validation.results if not result.success]
    for result in failures:
        # GX reports its own crash as a failed expectation, which would blame the data.
        crashes = [result.exception_info, *result.exception_info.values()]
        if any(isinstance(crash, dict) and crash.get("raised_exception") for crash in crashes):
            raise RuntimeError(f"Great Expectations could not run a check: {result.exception_info}")
    return {columns[result.expectation_config.kwargs["column"]]: result.result for result in failures}


@cache
def _context() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("rows").add_dataframe_asset("rows")
    return gx, source.add_batch_definition_whole_dataframe("rows")
