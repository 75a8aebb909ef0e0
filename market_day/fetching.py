"""The scheduled fetch from Data Miner."""

import os
from collections.abc import Callable
from datetime import datetime, timedelta

from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_ZONE_LOAD
from market import deadlines
from market.calendar import shift
from market.errors import BidscreenError
from market_day.duties import missed_postings
from warehouse import clock
from warehouse.schema import Table
from warehouse.store import Snapshot, SourceFile, Warehouse

API_KEY_VARIABLE = "PJM_API_KEY"
FORECAST_FEED = "load_frcstd_7_day"
EMPTY_FORECAST = (
    f"Data Miner's {FORECAST_FEED} had no rows, and PJM does not keep it. Fetch it again before the posting."
)

_RECENT_FORECAST = timedelta(hours=2)


def fetch_feeds(warehouse: Warehouse, say: Callable[[str], object]) -> list[str]:
    """Every feed is tried; what failed is returned."""
    from intake.feeds import data_miner

    snapshot, today = warehouse.snapshot(), clock.today()
    first = shift(today, deadlines.POSTING_LEAD_DAYS + deadlines.look_back(snapshot.settings)[0])
    zone_load = _newest_file(snapshot, RAW_ZONE_LOAD, "hrl_load_metered") or _newest_file(
        snapshot, RAW_ZONE_LOAD
    )
    areas_as_lses = bool(zone_load and zone_load.detail["options"].get("areas_as_lses"))
    key, failures = os.environ.get(API_KEY_VARIABLE, ""), []
    for feed, days, as_lses in (
        (FORECAST_FEED, (today, shift(today, 6)), False),
        ("hrl_load_metered", (first, shift(today, -1)), areas_as_lses),
        # Its rows are whole zones, which beside metered areas would be LSEs of their own.
        ("hrl_load_prelim", (shift(today, -4), shift(today, -1)), False),
    ):
        try:
            loaded = data_miner.fetch(warehouse, feed, *days, key, areas_as_lses=as_lses)
        except BidscreenError as error:
            failures.append(f"Fetching {feed} failed: {error}")
            continue
        for file in loaded:
            say(file.summary)
        if feed == FORECAST_FEED and note_forecast(warehouse, is_empty=not loaded):
            failures.append(EMPTY_FORECAST)
    return failures


def note_forecast(warehouse: Warehouse, *, is_empty: bool) -> bool:
    """An empty reply leaves nothing in the log, so a file remembers it for `status` and the alerts."""
    marker = warehouse.home / "forecast.empty"
    if is_empty:
        warehouse.layout.write(marker, clock.now().isoformat().encode())
    else:
        marker.unlink(missing_ok=True)
    return is_empty


def forecast_empty_at(snapshot: Snapshot) -> datetime | None:
    """When the forecast came back empty, unless one has been loaded since."""
    marker = snapshot.layout.home / "forecast.empty"
    if not marker.exists():
        return None
    at, newest = datetime.fromisoformat(marker.read_text()), _newest_file(snapshot, RAW_FORECASTS)
    return None if newest and newest.loaded_at > at else at


def missed_fetch(snapshot: Snapshot) -> bool:
    """Whether a posting is overdue and no forecast was saved for it, as after downtime."""
    if not os.environ.get(API_KEY_VARIABLE):
        return False
    now, newest = clock.now(), _newest_file(snapshot, RAW_FORECASTS)
    is_due = any(deadlines.bid_close(day, snapshot.settings) > now for day in missed_postings(snapshot, now))
    return is_due and not (newest and now - newest.loaded_at < _RECENT_FORECAST)


def _newest_file(snapshot: Snapshot, table: Table, prefix: str = "") -> SourceFile | None:
    files = (file for file in snapshot.newest_files() if not file.retracted_at)
    return next((f for f in files if f.detail["kind"] == table.kind and f.name.startswith(prefix)), None)
