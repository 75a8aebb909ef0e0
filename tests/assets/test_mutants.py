"""From load shares to verdicts, no spoiled table may be published."""

import os

import pytest

from assets import GRAPH
from assets.screening_results.reasons import REASONS
from market.flags import MEANINGS
from tests.assets.mutation import survivors

LINEAGE = [name for name, asset in GRAPH.assets.items() if asset.group_name in ("limits", "screening")]
ROUNDS = int(os.environ.get("BIDSCREEN_MUTATION_ROUNDS", "1"))


def result(varied, name):
    asset = GRAPH.producers[GRAPH.tables[name]]
    return asset.compute(varied(asset)).tables[GRAPH.tables[name]]


def test_the_market_has_every_reason_and_flag(varied):
    assert set(result(varied, "screening_results")["reason"]) == {*REASONS, None}
    assert set(result(varied, "demand_bid_limits")["flags"].str.split(",").explode()) >= set(MEANINGS)


@pytest.mark.slow
@pytest.mark.parametrize("name", LINEAGE)
def test_every_mutant_is_withheld(varied, name):
    asset = GRAPH.assets[name]
    inputs = varied(asset)
    for rows in asset.compute(inputs).tables.values():
        assert [column.name for column in rows if column.is_null().all()] == []
    count, published = survivors(asset, inputs, rounds=ROUNDS)
    print(f"{name}: {count - len(published)} of {count} mutants withheld")
    assert published == []
