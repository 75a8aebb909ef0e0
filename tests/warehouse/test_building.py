"""Days are computed in chunks, two at a time."""

from market.calendar import days_between, shift
from tests.scenario import DAY, Scenario, compute, results_of
from warehouse.engine import building


def test_small_chunks_side_by_side_store_what_one_chunk_does(tmp_path, monkeypatch):
    days, stored = days_between(shift(DAY, -2), DAY), []
    for rows in (building.CHUNK_ROWS, 150):
        monkeypatch.setattr(building, "CHUNK_ROWS", rows)
        market = Scenario(tmp_path / str(rows)).tenth(days).bid(131).bid(100, day=days[0])
        warehouse = compute(market.store(), days)
        builds = warehouse.snapshot().index.filter(table_name="findings", stage="daily_load_shares")
        assert builds["day"].is_sorted()
        stored.append((builds["commit"].n_unique(), results_of(warehouse, days)))
    assert stored[0][0] == 1 < stored[1][0] and stored[0][1] == stored[1][1]
