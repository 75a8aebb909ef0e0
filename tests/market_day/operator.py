"""Stands in for Dagster's daemon: evaluates a sensor at a simulated time, and runs the job it asks for."""

import json

import dagster as dg

from pipelines.running import run_job
from pipelines.wiring import build_definitions
from tests.conftest import give_run_history
from warehouse.store import Warehouse


class Operator:
    def __init__(self, market, set_clock):
        self.market, self.home, self.set_clock = market, market.home, set_clock
        market.settings("inbox_quiet_seconds = 0").store()
        give_run_history(self.home)

    def requests(self, sensor_name, cursor=None):
        sensor = build_definitions(self.home).resolve_sensor_def(sensor_name)
        with dg.DagsterInstance.ephemeral() as instance:
            return sensor.evaluate_tick(dg.build_sensor_context(instance, cursor))

    def tick(self, at, sensor_name="catch_up"):
        """Returns why the run failed, if it did."""
        self.set_clock(at)
        assert self.requests(sensor_name).run_requests, f"{sensor_name} asked for no run"
        return run_job(Warehouse(self.home), "inbox_arrivals" if sensor_name == "inbox" else "market_day")

    def drop(self, at, folder=""):
        """The rows added to the market since its last files arrive in the inbox."""
        self.market.write(self.home / "inbox" / folder)
        assert self.tick(at, "inbox") is None

    def collect(self, lse):
        """Takes the LSE's files from the outbox: its receipts as data, and everything by name as text."""
        files = {path.name: path.read_text() for path in sorted((self.home / "outbox" / lse).glob("*"))}
        for name in files:
            (self.home / "outbox" / lse / name).unlink()
        return [json.loads(text) for name, text in files.items() if name.endswith(".json")], files

    def reasons(self, lse):
        receipts, _ = self.collect(lse)
        return [verdict["reason"] or "accepted" for receipt in receipts for verdict in receipt["verdicts"]]
