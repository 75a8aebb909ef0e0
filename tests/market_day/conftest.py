import pytest

from tests.market_day.operator import Operator


@pytest.fixture
def operator(market, set_clock):
    return Operator(market, set_clock)
