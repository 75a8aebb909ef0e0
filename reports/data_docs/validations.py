"""Runs every suite over a range of days, to one result for each expectation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Any

import polars as pl

from assets import GRAPH
from warehouse.engine import expectations, own_suites
from warehouse.engine.asset import Asset, Inputs
from warehouse.engine.freshness import Freshness
from warehouse.engine.sources import Stored, chunks
from warehouse.engine.suites import Test, as_columns, tests_of
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot


@dataclass(frozen=True)
class Validation:
    suite: expectations.Suite
    is_own: bool
    # The days that were judged, and those left out as stale. With no days there are no results.
    days: list[date]
    stale_days: list[date]
    results: list[expectations.Result]
    # What the runs stored about these days: the zones and the messages.
    findings: pl.DataFrame

    def failures(self, *, of_errors: bool) -> int:
        failed = (result.expectation_config.severity for result in self.results if not result.success)
        return sum((severity == "critical") == of_errors for severity in failed)


def validations(snapshot: Snapshot, days: Sequence[date], now: datetime) -> Iterator[Validation]:
    own_suites.require_known_tables(GRAPH, snapshot.settings)
    freshness = Freshness(GRAPH, snapshot, now)
    for asset in GRAPH.in_order(snapshot.settings):
        builds = {day: build for day in days if (build := snapshot.last_build(asset.name, day))}
        stale = [day for day in days if (asset.withholds or day in builds) and freshness.is_stale(asset, day)]
        fresh = [day for day in builds if day not in stale]
        findings = snapshot.read_entries(FINDINGS, [builds[day] for day in fresh])

        tests, own = tests_of(asset), own_suites.own_tests(asset, snapshot.settings)
        built_in, own_results = _results(asset, tests, snapshot, fresh, now)
        suite = expectations.suite(asset.name, [test.expectation for test in tests])
        yield Validation(suite, False, fresh, stale, built_in, _of_checks(findings, tests))
        for file, group in groupby(own, lambda test: test.file):
            listed = list(group)
            suite = expectations.suite(f"{file.removesuffix('.json')}.own", [t.expectation for t in listed])
            results = [own_results[test.check.name] for test in listed if test.check.name in own_results]
            yield Validation(suite, True, fresh, stale, results, _of_checks(findings, listed))


def _of_checks(findings: pl.DataFrame, tests: Sequence[Test | own_suites.OwnTest]) -> pl.DataFrame:
    return findings.filter(pl.col("check_name").is_in([test.check.name for test in tests]))


def _results(
    asset: Asset, tests: list[Test], snapshot: Snapshot, days: list[date], now: datetime
) -> tuple[list[expectations.Result], dict[str, expectations.Result]]:
    """Those of the built-in suite, and for each own check that of its first failure or else its last day.

    The rows are computed again, since the stored ones lack whatever was withheld.
    """
    deciding: dict[Test, list[Any]] = defaultdict(list)
    own: dict[str, expectations.Result] = {}
    for chunk in chunks(days):
        inputs = Inputs(asset, Stored(GRAPH, snapshot), chunk, now)
        inputs = inputs.with_results(asset.compute(inputs).tables)
        for test in tests:
            deciding[test] += test.deciding(test.rows(inputs))
        for judged in own_suites.judge(asset, inputs):
            if (name := judged.test.check.name) not in own or own[name].success:
                own[name] = judged.result
    asked = {test: [sum(values)] if test.is_count else values for test, values in deciding.items() if values}
    if not asked:
        return [], own
    listed = [test.expectation for test in asked]
    return expectations.validate(asset.name, listed, as_columns(asked.items()), "SUMMARY"), own
