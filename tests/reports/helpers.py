import json
from decimal import Decimal

import pytest

from assets import GRAPH
from tests import scenario
from tests.scenario import DAY
from warehouse.findings import FINDINGS

HOSTILE_NAMES = ("<script>", "=1+1", "O'Neil", "../x", "$\\frac{$")


def compute(warehouse, days=(DAY,), assets=("demand_bid_limits", "screening_results"), *, checked=False):
    """What `run` does, without the seconds that Dagster's events take, or the checks unless `checked`."""
    with pytest.MonkeyPatch.context() as patch:
        if not checked:
            patch.setattr("warehouse.engine.building.examine", lambda *_: FINDINGS.empty())
        return scenario.compute(warehouse, days, [GRAPH.assets[name] for name in assets], "test-run")


def explained(bidscreen, *arguments):
    return json.loads(bidscreen("explain", *arguments, "--format", "json").stdout, parse_float=Decimal)


def walk(step):
    yield step
    for child in step["steps"]:
        yield from walk(child)


def find(step, start):
    """The one step whose text starts so."""
    (found,) = (each for each in walk(step) if each["text"].startswith(start))
    return found


def texts(step):
    return "\n".join(each["text"] for each in walk(step))
