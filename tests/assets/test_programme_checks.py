"""The checks of Economic DR and PRD pass on unruly markets, and withhold nearly every spoiled result."""

import re

import pytest

from assets import GRAPH
from assets.demand_response import terms as dr_terms
from assets.price_responsive import terms as prd_terms
from market.calendar import shift
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, LONG_AFTER, SPRING, at
from tests.assets.mutation import survivors
from tests.assets.programme_markets import curves_market, offers_market

PROGRAMMES = {
    "dr": (offers_market, ("dr_offer_results", "dr_schedule", "dr_audit"), dr_terms.REASONS),
    "prd": (curves_market, ("prd_curve_results", "prd_response", "bor_deviations"), prd_terms.REASONS),
}
# What no check sees: a breach's wording, the loss of a breach of times that touches midnight, and whether
# a gap in the deviations will be warned of.
UNSEEN = re.compile(r"dr_audit: (details|manual_section|operating_day|zone) |bor_gaps: due_at ")


def computed(case, names, days):
    """Each asset once its results are in. The offers of the day before say how a day opens."""
    for asset in map(GRAPH.assets.get, names):
        own_days = [shift(days[0], -1), *days] if asset.name == "dr_offer_results" else days
        case.computed |= asset.compute(case.inputs(asset, own_days)).tables
        yield asset, own_days


@pytest.mark.parametrize("programme", PROGRAMMES)
def test_no_error_check_fails_on_sound_results(programme):
    market, names, every_reason = PROGRAMMES[programme]
    reasons = set()
    for seed, (day, as_of) in enumerate(
        [(SPRING, LONG_AFTER), (AUTUMN, LONG_AFTER), (DAY, at("10:30", EVE))]
    ):
        case = market(seed, days := [shift(day, -1), day], 60)
        case.as_of = as_of
        for asset, own_days in computed(case, names, days):
            assert case.errors(asset, own_days) == []
        reasons.update(case.computed[GRAPH.tables[names[0]]]["reason"].str.split(",").explode().drop_nulls())
    assert reasons == set(every_reason)


@pytest.mark.slow
@pytest.mark.parametrize(("programme", "size"), [("dr", 30), ("prd", 12)])
def test_spoiled_results_are_withheld(programme, size):
    market, names, _ = PROGRAMMES[programme]
    case, total, published = market(0, [DAY], size), 0, []
    for asset, _ in computed(case, names, [DAY]):
        count, missed = survivors(asset, case.inputs(asset, [DAY]))
        total, published = total + count, published + missed
    print(f"{programme}: {total - len(published)} of {total} withheld", *published, sep="\n")
    assert [name for name in published if not UNSEEN.match(name)] == []
    assert len(published) <= total // 50
