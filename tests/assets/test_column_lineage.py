"""A column's declared sources must be ones that its rule reads: disturbing each must change it."""

import random
from collections import defaultdict
from datetime import timedelta

import polars as pl
import pytest

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from tests.assets.test_mutants import LINEAGE
from warehouse.schema import Type

pytestmark = pytest.mark.slow

_STEPS = {
    Type.DAY: [timedelta(days=1), timedelta(days=-400), timedelta(days=400)],
    Type.HOUR: [timedelta(hours=-1)],
    Type.TIME: [timedelta(hours=30), timedelta(hours=-30)],
}


def disturbances(column, rows):
    """Ever more drastic changes to a column."""
    values, rng = pl.col(column.name), random.Random(0)
    yield values.shuffle(0).over("operating_day") if "operating_day" in rows else values.shuffle(0)
    if column.type is Type.HOUR:
        yield values.min().over("operating_day")
    elif column.type in _STEPS:
        yield from (values + step for step in _STEPS[column.type])
    elif column.type.dtype == pl.Int64:
        yield values * pl.Series([rng.choice([0, 1, 2, 30]) for _ in range(rows.height)])
        yield from (values * 0 + 1, values * 0, values * 1000)
    elif column.type is Type.BOOLEAN:
        yield ~values
    elif isinstance(column.type.dtype, pl.List):
        yield values.list.head(1)
    elif column.type.dtype == pl.String:
        yield from (values + "X", values.first())


def has_changed(table, name, sound, disturbed):
    if name in table.key:
        return set(sound.select("zone", value=name).rows()) != set(
            disturbed.select("zone", value=name).rows()
        )
    key = list({"operating_day", *table.key})
    both = sound.join(disturbed, on=key, nulls_equal=True)
    return not both[name].equals(both[f"{name}_right"])


def unread(asset, inputs, claims):
    """Those of the (source, table, column) claims that no disturbance bears out."""
    sound, by_source = asset.compute(inputs).tables, defaultdict(list)
    for source, *claim in claims:
        by_source[source].append(claim)
    for source, open_claims in by_source.items():
        read, name = GRAPH.tables[source.split(".")[0]], source.split(".")[1]
        for change in disturbances(read[name], inputs[read]):
            tables = asset.compute(inputs.with_results({read: inputs[read].with_columns(change)})).tables
            open_claims[:] = [(t, c) for t, c in open_claims if not has_changed(t, c, sound[t], tables[t])]
            if not open_claims:
                break
        yield from (f"{table.name}.{column} from {source}" for table, column in open_claims)


@pytest.mark.parametrize("name", LINEAGE)
def test_every_declared_source_reaches_its_column(varied, name):
    asset = GRAPH.assets[name]
    own = tuple(f"{table.name}." for table in asset.tables)
    claims = [
        (source, table, column.name)
        for table in asset.tables
        for column in table.columns
        for source in column.sources
        # Moving rows to other days would break what the engine promises a rule.
        if not source.startswith(own) and not source.endswith(".operating_day")
    ]
    untrue = list(unread(asset, varied(asset), claims))
    assert claims and not untrue, "; ".join(untrue)


def test_a_source_that_the_formula_never_reads_is_found(varied):
    claim = ("reference_points.reference_point_kw", DEMAND_BID_LIMITS, "limit_kw")
    assert len(list(unread(demand_bid_limits, varied(demand_bid_limits), [claim]))) == 1
