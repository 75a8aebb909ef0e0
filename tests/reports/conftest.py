import shutil
from datetime import date

import pytest

from assets import GRAPH
from bidscreen.cli.demo import write_market
from intake.loading import load_file
from market.calendar import days_between
from tests.conftest import Bidscreen
from tests.reports.helpers import compute
from warehouse.store import Warehouse

EXAMPLE_DAYS = days_between(date(2025, 10, 31), date(2025, 11, 5))


@pytest.fixture(scope="session")
def unrun_example(samples, tmp_path_factory):
    bidscreen = Bidscreen(tmp_path_factory.mktemp("unrun"))
    bidscreen("load", samples / "example" / "inputs")
    return bidscreen


@pytest.fixture(scope="session")
def example(unrun_example, tmp_path_factory):
    home = shutil.copytree(unrun_example.home, tmp_path_factory.mktemp("example") / "home")
    compute(Warehouse(home), EXAMPLE_DAYS)
    return Bidscreen(home)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's market, with only its coldest day computed."""
    folder = tmp_path_factory.mktemp("demo")
    warehouse = Warehouse.create(folder / "home")
    for path in write_market(folder / "inputs"):
        load_file(warehouse, path)
    compute(warehouse, [date(2025, 3, 11)], GRAPH.assets)
    return Bidscreen(warehouse.home)
