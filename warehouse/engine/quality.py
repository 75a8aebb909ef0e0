"""Runs an asset's checks, and turns their failures into findings."""

from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import polars as pl

from market.settings import Settings
from warehouse.engine import judge, own_suites
from warehouse.engine.asset import Asset, Inputs
from warehouse.engine.suites import NOT_NULL, CheckName, Test, as_columns, tests_of
from warehouse.findings import FINDINGS
from warehouse.public import public

ROWS_KEPT = 10

# A call of GX takes tens of milliseconds, so a process asks it each question only once.
_ANSWERS: dict[str, bool] = {}
_MOST_ANSWERS = 10_000


def checks_of(asset: Asset, settings: Settings | None = None) -> list[CheckName]:
    """The built-in checks and, given the settings, the operator's own."""
    own = own_suites.own_tests(asset, settings) if settings else []
    return [*dict.fromkeys(test.check for test in tests_of(asset)), *(test.check for test in own)]


def examine(asset: Asset, inputs: Inputs, *, with_gx: bool = True) -> pl.DataFrame:
    """One finding for each check, day and zone that fails.

    Without GX, Polars alone judges the built-in checks, to the same findings.
    """
    rows = {test: test.rows(inputs) for test in tests_of(asset)}
    suspects = _failed(asset, rows) if with_gx else list(rows)
    failures = [(test.check, rows[test].filter(test.offends), test.message) for test in suspects]
    for judged in own_suites.judge(asset, inputs):
        if not judged.result.success:
            offenders, message = own_suites.offending(judged)
            failures.append((judged.test.check, offenders, pl.lit(message)))
    findings = [
        finding
        for check, offenders, message in failures
        if offenders.height
        for finding in _findings(asset, check, offenders, message, inputs)
    ]
    return (
        pl.DataFrame(findings, schema=FINDINGS.schema, orient="row")
        .unique(FINDINGS.key, keep="first", maintain_order=True)
        .sort(FINDINGS.key)
    )


def _failed(asset: Asset, rows: Mapping[Test, pl.DataFrame]) -> list[Test]:
    """The tests that GX fails, from at most one validation."""
    deciding = {test: values for test in rows if (values := test.deciding(rows[test]))}
    questions = {test: _question(test, values) for test, values in deciding.items()}
    answers = {question: _ANSWERS.get(question) for question in questions.values()}
    if new := {question: test for test, question in questions.items() if answers[question] is None}:
        columns = as_columns((test, deciding[test]) for test in new.values())
        asked = [test.expectation for test in new.values()]
        answers |= dict(zip(new, judge.successes(asset.name, asked, columns), strict=True))
        if len(_ANSWERS) > _MOST_ANSWERS:
            _ANSWERS.clear()
        _ANSWERS.update((question, bool(answers[question])) for question in new)
    return [test for test, question in questions.items() if not answers[question]]


def _question(test: Test, values: list[Any]) -> str:
    """All that GX's answer depends on."""
    kind, arguments = test.expectation["type"], {**test.expectation["kwargs"], "column": None}
    return repr((kind, arguments, None in values if kind == NOT_NULL else values))


def _findings(
    asset: Asset, check: CheckName, rows: pl.DataFrame, message: pl.Expr, inputs: Inputs
) -> Iterator[tuple[Any, ...]]:
    shown = public(rows.drop("rule_version", strict=False))
    place = (pl.col(name) if name in rows else pl.lit(None).alias(name) for name in ("operating_day", "zone"))
    groups = (
        rows.with_columns(*place, message=message, row=shown.to_struct())
        .group_by("operating_day", "zone", maintain_order=True)
        .agg(pl.len(), pl.col("message").first(), pl.col("row").head(ROWS_KEPT))
    )
    encoder = msgspec.json.Encoder(decimal_format="number")
    for day, zone, count, text, kept in groups.iter_rows():
        # A row with no day serves, or could belong to, any of them.
        for affected in [day] if day else inputs.days:
            yield (
                affected,
                asset.name,
                check.name,
                check.severity,
                zone,
                count,
                text,
                encoder.encode(kept).decode(),
            )
