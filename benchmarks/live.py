"""A live market day in this process, on a simulated clock, through the same timeline as the inbox."""

import os
import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks.market import CSV, Market
from intake.kinds.load import RAW_LSE_LOAD
from intake.loading import load_file
from market import deadlines
from market.calendar import days_between, shift
from market.settings import Settings
from market_day import arrivals
from market_day.timeline import Timeline
from warehouse import clock
from warehouse.store import Warehouse


def set_clock(instant: datetime) -> None:
    os.environ[clock.SIMULATED] = instant.isoformat()


class LiveDay:
    def __init__(self, home: Path, market: Market, day: date) -> None:
        self.home, self.market, self.day = home, market, day
        self.warehouse = Warehouse.create(home)

    def post(self) -> "LiveDay":
        """Loads the look-back's load and the forecasts, and posts the limits."""
        set_clock(deadlines.posting_time(self.day, Settings()))
        snapshot, look_back = (
            self.warehouse.snapshot(),
            days_between(shift(self.day, -10), shift(self.day, -3)),
        )
        with self.warehouse.layout.scratch() as folder:
            new = [day for day in look_back if not snapshot.has_rows(RAW_LSE_LOAD, day)]
            load_file(self.warehouse, self.market.write(folder, new)[0])
            load_file(self.warehouse, self.market.write(folder, [self.day])[1])
        Timeline(self.warehouse).post(self.day, "operator")
        return self

    def submissions(self, *by: str) -> list[pl.DataFrame]:
        """The day's bids, cut into a submission for each LSE, or for each LSE and zone."""
        return self.market.bids(self.day).partition_by(*by)

    def submit(self, submissions: Sequence[pl.DataFrame]) -> list[float]:
        """Returns the seconds from each file's arrival to its receipt in the outbox."""
        seconds = []
        for rows in submissions:
            snapshot, path = self.warehouse.snapshot(), self.home / "tmp" / "bids.csv"
            set_clock((snapshot.commit(snapshot.number).committed_at or clock.now()) + timedelta(seconds=1))
            rows.write_csv(path, **CSV)
            began = time.perf_counter()
            arrivals.claim(self.home, path, clock.now(), rows["lse"][0])
            events = Timeline(self.warehouse).answer_arrivals()
            seconds.append(time.perf_counter() - began)
            if events.refusals or not events.sent:
                raise SystemExit(f"A submission got no receipt: {events.refusals}")
        return seconds

    def close(self) -> None:
        set_clock(deadlines.bid_close(self.day, Settings()) + timedelta(seconds=1))
        Timeline(self.warehouse).catch_up()
