"""An operator's own suite files are run, withhold like any check, and count as settings."""

import json
import re
from pathlib import Path

import pytest

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from market.calendar import shift
from market.errors import InputError
from tests.scenario import DAY, LONG_AFTER, Scenario, compute
from warehouse.engine.asset import Inputs
from warehouse.engine.freshness import Freshness
from warehouse.engine.quality import checks_of, examine
from warehouse.engine.sources import Stored
from warehouse.findings import FINDINGS

DAYS = [DAY, shift(DAY, 1)]
EXAMPLE = re.search(r"(?s)```json\n(.*?)```", (Path(__file__).parents[2] / "docs/quality.md").read_text())[1]


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """The highest limits are 1,170 MW in PECO on both days, and 990.001 MW in DUQ on the first."""
    market = Scenario(tmp_path_factory.mktemp("own")).tenth(DAYS)
    market.load("A", 1, zone="DUQ").load("B", 1, zone="DUQ").forecast("1523.079", area="DUQ")
    return compute(market.store(), DAYS, [demand_bid_limits])


@pytest.fixture
def own(computed):
    folder = computed.home / "expectations"
    folder.mkdir(exist_ok=True)

    def write(content, name="demand_bid_limits.json"):
        (folder / name).write_text(
            content if isinstance(content, str) else json.dumps({"expectations": content})
        )

    yield write
    for path in folder.iterdir():
        path.unlink()


def expect(kind, column="limit_mw", **kwargs):
    return {"type": f"expect_column_{kind}_to_be_between", "kwargs": {"column": column, **kwargs}}


def findings(warehouse):
    inputs = Inputs(demand_bid_limits, Stored(GRAPH, warehouse.snapshot()), DAYS, LONG_AFTER)
    found = examine(demand_bid_limits, inputs.with_results(demand_bid_limits.compute(inputs).tables))
    return found.select("operating_day", "zone", "check_name", "severity").rows()


def test_the_example_warns_of_its_zones(computed, own):
    own(EXAMPLE)
    assert findings(computed) == [(day, "PECO", "own_modest_limits", "warning") for day in DAYS]
    listed = checks_of(demand_bid_limits, computed.snapshot().settings)
    assert listed[-1] == ("own_modest_limits", "warning", "No limit exceeds 1,000 MW.")


def test_a_total_is_judged_day_by_day_and_a_bound_to_the_kilowatt(computed, own):
    own([expect("sum", max_value=1300), expect("values", max_value=990.001), expect("values", max_value=990)])
    name = "own_limit_mw_values_to_be_between"
    assert {row[:3] for row in findings(computed)} == {
        (DAY, None, "own_limit_mw_sum_to_be_between"),
        *((day, "PECO", check) for day in DAYS for check in (name, f"{name}_2")),
        (DAY, "DUQ", f"{name}_2"),
    }


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        ("{", "demand_bid_limits.json", "not a suite of expectations"),
        ([{"kwargs": {}}], "demand_bid_limits.json", "missing required field `type`"),
        ([], "limits.json", "is named for no table"),
        ([expect("colour")], "demand_bid_limits.json", "cannot run expect_column_colour"),
        ([expect("values", "limit_kw", min_value=0)], "demand_bid_limits.b.json", '"limit_kw"'),
    ],
)
def test_a_faulty_file_is_named(computed, own, content, name, words):
    own(content, name)
    with pytest.raises(InputError, match=f"{name}.*{re.escape(words)}"):
        findings(computed) if content else compute(computed, DAYS)


def test_a_new_suite_makes_days_stale_and_a_critical_failure_withholds(computed, own):
    assert not Freshness(GRAPH, computed.snapshot(), LONG_AFTER).is_stale(demand_bid_limits, DAY)
    own([expect("values", max_value=1000)])
    snapshot = compute(computed, [DAY], [demand_bid_limits]).snapshot()
    assert set(snapshot.read(DEMAND_BID_LIMITS, [DAY])["zone"]) == {"DUQ"}
    assert snapshot.read(FINDINGS, [DAY]).filter(severity="error")["zone"].to_list() == ["PECO"]
    assert snapshot.seen_by(snapshot.number).settings == snapshot.settings


@pytest.mark.slow
def test_they_are_asset_checks_in_dagster(computed, own):
    from pipelines.wiring import build_definitions

    own(EXAMPLE)
    own([expect("values", "lse", min_value=0)], "contracts.json")
    keys = build_definitions(computed.home).resolve_asset_graph().asset_check_keys
    assert {key.to_user_string() for key in keys if key.name.startswith("own_")} == {
        "demand_bid_limits:own_modest_limits",
        "contracts:own_lse_values_to_be_between",
    }
