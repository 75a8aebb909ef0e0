"""Who made each commit and when, and what was known at a time."""

from datetime import UTC, datetime, timedelta

import pytest

from assets import GRAPH
from warehouse import clock
from warehouse.query import query
from warehouse.store import Commit, Warehouse

FUTURE = datetime(2150, 1, 1, tzinfo=UTC)


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse.create(tmp_path)


def load(warehouse, **fields):
    detail = {"name": "a.csv", "sha256": "0" * 64, "size": 0, "kind": "bids", "options": {}}
    return warehouse.commit(lambda _: Commit(action="load", detail=detail, **fields))


def test_the_views_say_who_loaded_and_under_which_clock(warehouse, monkeypatch):
    monkeypatch.setenv("LOGNAME", "night-shift")
    load(warehouse)
    monkeypatch.delenv(clock.SIMULATED)
    load(warehouse, by="operator")
    rows = query(GRAPH, warehouse.snapshot(), "SELECT loaded_by, is_simulated FROM files ORDER BY file_id")
    assert rows.rows() == [("night-shift", True), ("operator", False)]


def test_a_simulated_future_drags_no_real_commit_and_as_of_stays_a_prefix(warehouse, monkeypatch, set_clock):
    monkeypatch.delenv(clock.SIMULATED)
    first = load(warehouse).committed_at
    set_clock(FUTURE)
    assert load(warehouse).committed_at == FUTURE
    monkeypatch.delenv(clock.SIMULATED)
    third = load(warehouse).committed_at
    assert first < third <= datetime.now(UTC)
    known = [
        list(warehouse.snapshot().as_of(when).files) for when in (first - timedelta.resolution, first, third)
    ]
    assert known == [[], [1], [1, 2, 3]]


def test_a_clock_that_steps_back_changes_nothing_that_was_known(warehouse, monkeypatch, set_clock):
    monkeypatch.delenv(clock.SIMULATED)
    first = load(warehouse).committed_at
    set_clock(first - timedelta(days=1))
    assert load(warehouse).committed_at > first
    monkeypatch.delenv(clock.SIMULATED)
    monkeypatch.setattr(clock, "now", lambda: first - timedelta(hours=1))
    assert load(warehouse).committed_at > first
    assert warehouse.snapshot().as_of(first).number == 1
