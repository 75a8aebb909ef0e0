"""A warehouse of format 2, with deltas and sealed segments of the index, in today's hands."""

import json

import dagster as dg
import pytest

from pipelines.instance.storage import instance_of
from tests.compatibility import describing, released

FOLDER = released.FOLDER.with_name("format-2")
MADE = json.loads((FOLDER / "warehouse.json").read_text())

pytestmark = pytest.mark.slow


@pytest.fixture
def stored(bidscreen, monkeypatch):
    released.unpack(bidscreen.home, FOLDER)
    monkeypatch.setenv("BIDSCREEN_NOW", MADE["now"])
    return bidscreen


@pytest.mark.parametrize("command", MADE["digests"])
def test_it_verifies_with_the_digest_that_was_printed(stored, command):
    assert stored(*command.split()).stdout.strip() == MADE["digests"][command]


def test_its_views_give_the_same_rows_and_its_run_history_is_readable(stored, database_file):
    stored("status")
    assert describing.fingerprints(stored.home, MADE["columns"]) == MADE["rows"]
    with instance_of(stored.home) as instance:
        assert instance.get_runs()[0].job_name == "market_day"
        assert "2025-06-24" in instance.get_materialized_partitions(dg.AssetKey("posted_limits"))
