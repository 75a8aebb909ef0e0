"""The adapter to Great Expectations (GX), which has no Polars engine and takes seconds to import."""

import logging
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from market.errors import InputError

# One expectation as GX writes it in a suite file: its type, kwargs, severity, description and meta.
Expectation = Mapping[str, Any]
# GX's own objects.
Suite = Any
Result = Any

# GX's context keeps the batch that it is validating.
_ONE_AT_A_TIME = threading.RLock()


class UnusableExpectationError(InputError):
    """GX could not build or run an expectation, which says nothing about the data."""


def suite(name: str, expectations: Sequence[Expectation]) -> Suite:
    gx = _context()[0]
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    built = []
    for expectation in expectations:
        try:
            built.append(ExpectationConfiguration(**expectation).to_domain_obj())
        # GX has no common class for what it raises here.
        except Exception as error:
            raise _unusable(name, expectation["type"], error) from None
    return gx.ExpectationSuite(name=name, expectations=built)


def validate(
    name: str, expectations: Sequence[Expectation], columns: Mapping[str, Any], result_format: str
) -> list[Result]:
    """The result of each expectation, in their order."""
    import pandas as pd

    # GX returns results in an order of its own.
    numbered = [
        {**each, "meta": {**each.get("meta", {}), "place": place}} for place, each in enumerate(expectations)
    ]
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        batch = _context()[1].get_batch({"dataframe": pd.DataFrame(columns)})
        results = batch.validate(suite(name, numbered), result_format=result_format).results
    for result in results:
        # GX reports its own crash as a failed expectation, which would blame the data.
        for crash in (result.exception_info, *result.exception_info.values()):
            if hasattr(crash, "get") and crash.get("raised_exception"):
                raise _unusable(name, result.expectation_config.type, crash["exception_message"])
    return sorted(results, key=lambda result: result.expectation_config.meta.pop("place"))


def suite_html(shown: Suite, folder: str, template: str) -> str:
    """Data Docs' page for a suite, set in a template from the folder."""
    from great_expectations.render.renderer.page_renderer import ExpectationSuitePageRenderer

    return _html(ExpectationSuitePageRenderer(), shown, folder, template)


def results_html(name: str, results: Sequence[Result], folder: str, template: str) -> str:
    """Data Docs' page for the results of a suite."""
    gx = _context()[0]
    from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer

    passed = sum(result.success for result in results)
    validation = gx.core.ExpectationSuiteValidationResult(
        success=passed == len(results),
        results=list(results),
        suite_name=name,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        },
        meta={
            "great_expectations_version": gx.__version__,
            "run_id": gx.core.RunIdentifier(name),
            "active_batch_definition": {"data_asset_name": name.partition(".")[0]},
        },
    )
    return _html(ValidationResultsPageRenderer(), validation, folder, template)


def _html(renderer: Any, subject: Any, folder: str, template: str) -> str:
    with warnings.catch_warnings(action="ignore"):
        document = _as_text(renderer.render(subject).to_json_dict())
    return str(_view(folder).env.get_template(template).render(document))


@cache
def _view(folder: str) -> Any:
    from great_expectations.render.view.view import DefaultJinjaPageView

    return DefaultJinjaPageView(custom_views_directory=folder)


def _as_text(content: Any, key: str = "") -> Any:
    """GX escapes the text in a template's `params`, but not descriptions or observed values."""
    if isinstance(content, dict):
        return {
            name: value if key == "params" and isinstance(value, str) else _as_text(value, name)
            for name, value in content.items()
        }
    if isinstance(content, list):
        return [_as_text(item) for item in content]
    return content.replace("<", "&lt;").replace(">", "&gt;") if isinstance(content, str) else content


def _unusable(name: str, kind: str, cause: object) -> UnusableExpectationError:
    cause = " ".join(str(cause).split())
    return UnusableExpectationError(
        f"{name}: Great Expectations cannot run {kind} ({cause}). Fix or remove it; see docs/quality.md."
    )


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
