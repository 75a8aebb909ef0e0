"""`demo`."""

import random
from collections.abc import Iterator
from pathlib import Path

import click
import polars as pl

from assets import GRAPH
from assets.daily_load_shares import ZONE_HOURS
from assets.screening_results.tables import SCREENING_RESULTS
from bidscreen.cli.common import given_home, open_warehouse, say
from bidscreen.demo import bids, demand_response, market, open_days, price_responsive
from intake.loading import load_file
from market.calendar import operating_day
from market.errors import CheckFailedError, InputError
from reports.receipts import verdict_in_words
from reports.run_summary import run_summary
from reports.wording import count, eastern, hour_name, megawatts
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot, Warehouse
from warehouse.store.home import home_folder

_DEFAULT_HOME = "warehouse/demo"
_INPUTS = "synthetic-inputs"
_SEED = 2014


@click.command("demo")
@click.option("--home", metavar="DIR", help=f"Where to make the demo's warehouse. Default: {_DEFAULT_HOME}.")
def demo_command(home: str | None) -> None:
    """Make a synthetic market in a warehouse of its own, run everything, and show the results."""
    shown_home = given_home(home) or _DEFAULT_HOME
    folder = home_folder(shown_home) / _INPUTS
    if Warehouse.exists(folder.parent) and not folder.exists() and Warehouse(folder.parent).snapshot().number:
        raise InputError(
            f"{folder.parent} holds a real warehouse. Give the demo an empty folder with --home."
        )
    warehouse = open_warehouse(shown_home, create=True)
    today, to_try = clock.today(), Path(shown_home, "bids-to-try.csv")
    files = write_market(folder)
    files += (latest := open_days.write_inputs(folder / "latest", today))
    for path in files:
        load_file(warehouse, path)
    say(f"Loaded {count(len(files), 'synthetic file')} from {folder}. Running them through Dagster ...")

    from pipelines.running import run_days

    outstanding = Freshness(GRAPH, warehouse.snapshot(), clock.now()).outstanding()
    if failures := run_days(warehouse, set().union(*outstanding.values())):
        raise CheckFailedError("\n".join(failures))
    snapshot = warehouse.snapshot()
    day, lse, zone = bids.WILD_BID
    home_flag = f'--home "{shown_home}"' if " " in shown_home else f"--home {shown_home}"
    commands = (
        f"limits {day}",
        f"results {day}",
        f"explain {day} {lse} {zone}",
        f"report {day} --out report.html",
        "serve",
        "ui",
    )
    lines = [
        "",
        *run_summary(snapshot, market.BID_DAYS),
        "",
        "In this synthetic market:",
        *_highlights(snapshot),
    ]
    if latest:
        open_days.write_bids_to_try(warehouse.home / to_try.name, today)
        lines.append(
            f"  Bidding for {open_days.open_day(today)} is open. With `serve`, bid as {open_days.VISITOR} "
            f"with {to_try}."
        )
    say("\n".join([*lines, "", "Try next:", *(f"  bidscreen {home_flag} {command}" for command in commands)]))


def write_market(folder: Path) -> list[Path]:
    folder.mkdir(exist_ok=True)
    rng = random.Random(_SEED)
    load = market.lse_load(rng)
    market.write_inputs(folder, load, rng)
    bids.write_inputs(folder, load, rng)
    demand_response.write_inputs(folder, market.BID_DAYS)
    price_responsive.write_inputs(folder, market.BID_DAYS)
    return sorted(folder.glob("*.csv"))


def _highlights(snapshot: Snapshot) -> Iterator[str]:
    results = snapshot.read(SCREENING_RESULTS, market.BID_DAYS)
    was_rejected = pl.col("reason").is_not_null().any().over("operating_day", "lse", "zone")
    for row in results.filter(was_rejected | (pl.col("limit_source") == "exception")).iter_rows(named=True):
        source = " (an approved exception)" if row["limit_source"] == "exception" else ""
        yield (
            f"  {row['lse']} in {row['zone']} for {row['operating_day']}, "
            f"sent {eastern(row['judged_at'])}: up to "
            f"{megawatts(row['peak_bid_kw'])} against {megawatts(row['limit_kw'])}{source}\n      "
            f"{verdict_in_words(row)}"
        )
    for row in snapshot.read(ZONE_HOURS).filter("is_suspect").iter_rows(named=True):
        hour = row["datetime_beginning_utc"]
        yield (
            f"  The meter of {', '.join(row['silent_parts'])} read 0 MW in {hour_name(hour)} of "
            f"{operating_day(hour)}; "
            f"that hour is left out of every share in {row['zone']}."
        )
