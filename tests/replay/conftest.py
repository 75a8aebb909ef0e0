import shutil

import pytest

from assets.screening_results.asset import screening_results
from market_day import postings, receipts
from market_day.outbox import deliver
from tests.scenario import DAY, Scenario, compute


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """A posted and closed day, on which A's first bid was rejected."""
    market = Scenario(tmp_path_factory.mktemp("sound")).tenth().bid(131).bid(130, "S2", (1, "10:00"))
    warehouse = compute(market.store(), [DAY], [screening_results])
    postings.post(warehouse, DAY, "a test", "")
    receipts.issue(compute(warehouse, [DAY], [screening_results]), [], [DAY], "")
    deliver(warehouse)
    return market.home


@pytest.fixture
def home(sound, bidscreen):
    return shutil.copytree(sound, bidscreen.home)
