"""Times one day of Economic DR, from loaded offer rows to the schedule."""

import argparse
import random
import time
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, dr_offer_results
from assets.demand_response.dr_schedule import DR_SCHEDULE, dr_schedule
from intake.kinds.demand_response import RAW_DR_OFFERS
from intake.kinds.prices import RAW_PRICES
from market.calendar import day_start, hours_of, shift
from market.settings import Settings
from market.units import MICROS
from warehouse.engine.asset import Dep, Inputs
from warehouse.schema import Table

DAY = date(2025, 7, 15)
LOCATIONS = 200


class InMemory:
    """Stands in for the store, so that only the rules are timed."""

    def __init__(self, tables: dict[Table, pl.DataFrame]) -> None:
        self.settings = Settings()
        self.tables = tables

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame:
        return self.tables[dep.table] if dep.table in self.tables else _loaded(dep.table, [])


def _loaded(table: Table, rows: list[dict[str, object]]) -> pl.DataFrame:
    return pl.DataFrame(rows, table.schema).with_columns(
        line=pl.int_range(2, pl.len() + 2), file_id=pl.lit(1, pl.Int64)
    )


def _offers(chance: random.Random, resources: int, updates: int) -> Iterator[dict[str, object]]:
    """Ten segments in both markets, with every kind of constraint, and a new curve in each updated hour."""
    for number in range(resources):
        resource = {
            "operating_day": DAY,
            "csp": f"CSP {number % 40}",
            "resource": f"Resource {number}",
            "zone": "PECO",
            "location": str(number % LOCATIONS),
            "market": "both",
            "is_duplicate_hour": False,
            "shutdown_cost_micros": chance.randrange(200) * MICROS,
            "min_down_hours": chance.randint(0, 4),
            "max_down_hours": chance.choice([None, 4, 8]),
            "min_release_hours": chance.randint(0, 4),
            "economic_min_kw": 100,
        }
        for hour in (None, *chance.sample(range(1, 25), updates)):
            step, prices = 100 * chance.randint(1, 10), sorted(chance.sample(range(30, 400), 10))
            for segment, price in enumerate(prices, 1):
                curve = {"segment": segment, "offer_kw": step * segment, "price_micros": price * MICROS}
                yield resource | curve | {"hour_ending": hour}


def _prices(chance: random.Random) -> Iterator[dict[str, object]]:
    for market in ("day_ahead", "real_time"):
        for location in range(LOCATIONS):
            for hour in hours_of(DAY):
                where = {"operating_day": DAY, "datetime_beginning_utc": hour, "location": str(location)}
                yield where | {"market": market, "lmp_micros": chance.randrange(10 * MICROS, 150 * MICROS)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resources", type=int, default=2000)
    parser.add_argument("--updates", type=int, default=4, choices=range(25), metavar="0..24")
    arguments, chance = parser.parse_args(), random.Random(1)
    offers = _loaded(RAW_DR_OFFERS, list(_offers(chance, arguments.resources, arguments.updates)))
    source = InMemory({RAW_DR_OFFERS: offers, RAW_PRICES: _loaded(RAW_PRICES, list(_prices(chance)))})

    total = 0.0
    for asset in (dr_offer_results, dr_schedule):
        began = time.perf_counter()
        source.tables |= asset.compute(Inputs(asset, source, [DAY], day_start(shift(DAY, 1)))).tables
        seconds = time.perf_counter() - began
        total += seconds
        print(f"{asset.name}: {seconds:.2f} s")
    accepted = source.tables[DR_OFFER_RESULTS].filter(status="accepted").height
    print(
        f"{arguments.resources:,} resources, {offers.height:,} rows, {accepted:,} offers accepted, "
        f"{source.tables[DR_SCHEDULE].height:,} hours scheduled: {total:.2f} s"
    )


if __name__ == "__main__":
    main()
