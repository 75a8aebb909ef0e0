"""Every kind of input is checked, with or without a day, and those that may hide nothing do not."""

from datetime import timedelta
from types import SimpleNamespace

import polars as pl
import pytest

from assets import GRAPH
from intake.kinds import KINDS
from market.settings import Settings
from tests.scenario import DAY, LONG_AFTER, compute, hour
from warehouse.engine.asset import Inputs
from warehouse.engine.quality import checks_of, examine
from warehouse.findings import FINDINGS
from warehouse.schema import Type

_VALUES = {Type.DAY: DAY, Type.HOUR: hour(24), Type.TIME: hour(1), Type.BOOLEAN: True}


def sound_row(table):
    def value(column):
        plain = "PECO" if column.type.dtype == pl.String else 1
        return column.choices[0] if column.choices else _VALUES.get(column.type, plain)

    return pl.DataFrame([[value(c) for c in table.columns]], table.schema, orient="row").with_columns(
        file_id=1
    )


def failed(asset, rows):
    source = SimpleNamespace(settings=Settings(), rows=lambda *_: rows)
    inputs = Inputs(asset, source, [DAY], LONG_AFTER)
    findings = examine(asset, inputs)
    assert findings.equals(examine(asset, inputs, with_gx=False))
    assert set(findings["operating_day"]) <= {DAY}
    return set(findings["check_name"])


@pytest.mark.parametrize("kind", KINDS)
def test_each_check_of_each_kind_passes_a_sound_row_and_fails_its_own_fault(kind):
    table = KINDS[kind].table
    asset, row = GRAPH.producers[table], sound_row(table)
    assert failed(asset, row) == set()
    faults = {
        "unique_keys": lambda: pl.concat([row, row]),
        "no_nulls": lambda: row.with_columns(line=pl.lit(None, pl.Int64)),
        "in_range": lambda: row.with_columns(line=0),
        "hour_in_day": lambda: row.with_columns(datetime_beginning_utc=hour(24) + timedelta(hours=1)),
        "ends_after_start": lambda: row.with_columns(end_day=DAY - timedelta(1)),
        "priced_segments": lambda: row.with_columns(bid_type=pl.lit("price_sensitive"), price_micros=None),
    }
    for check in checks_of(asset):
        assert failed(asset, faults[check.name]()) == {check.name}


def test_contracts_are_checked_with_their_readers_and_an_error_hides_none(market):
    suite = '{"expectations": [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": 9}}]}'
    (market.home / "expectations").mkdir(parents=True)
    (market.home / "expectations/contracts.json").write_text(suite)
    warehouse = market.tenth().contract("NEW").store()
    snapshot = compute(warehouse, [DAY], [GRAPH.assets["reference_points"]]).snapshot()
    errors = snapshot.read(FINDINGS, [DAY]).filter(severity="error")
    assert errors.select("asset", "check_name").rows() == [("contracts", "own_table_row_count_to_equal")]
    assert "NEW" in snapshot.read(GRAPH.tables["reference_points"], [DAY])["lse"]
