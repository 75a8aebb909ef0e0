"""The adapter to Great Expectations, which has no Polars engine and takes seconds to import."""

import logging
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl


@dataclass(frozen=True, eq=False)
class Expectation:
    """One of GX's column expectations, on the values of a Polars expression."""

    kind: str
    values: pl.Expr
    arguments: dict[str, Any] = field(default_factory=dict)


def unexpected_rows(
    rows: pl.DataFrame, expectations: Sequence[Expectation]
) -> dict[Expectation, pl.DataFrame]:
    """The offending rows of each expectation that fails."""
    if rows.is_empty():
        return {}
    failed = _validate(rows, expectations, "BOOLEAN_ONLY")
    # Listing rows is the slow part, so only what failed is asked for them.
    detailed = _validate(rows, list(failed), "COMPLETE") if failed else {}
    return {expectation: rows[result["unexpected_index_list"]] for expectation, result in detailed.items()}


def _validate(
    rows: pl.DataFrame, expectations: Sequence[Expectation], result_format: str
) -> dict[Expectation, dict[str, Any]]:
    gx, batches = _context()
    columns = {f"column_{position}": expectation for position, expectation in enumerate(expectations)}
    frame = rows.select(**{name: expectation.values for name, expectation in columns.items()}).to_pandas()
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
