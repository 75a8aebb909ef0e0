"""Past days: the year beside two baselines, one more day on top of it, and memory over ten years."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from assets.screening_results.tables import SCREENING_RESULTS
from benchmarks.market import PAIRS, Market
from benchmarks.measuring import YEAR, Bench, Cost, bidscreen, python, ratio, show, undone
from market.calendar import days_between, shift
from warehouse.store import Warehouse

LAST_DAY = date(2025, 12, 31)
NEXT_DAY = shift(LAST_DAY, 1)
_SWEEP = ("--multiplier", "1.1,1.2,1.3,1.4,1.5", "--adder", "0,5,10,15,20")


@dataclass(frozen=True)
class Built:
    """A market's past days, loaded and run."""

    market: Market
    folder: Path
    days: tuple[date, ...]
    load: Cost
    run: Cost

    @property
    def home(self) -> Path:
        return self.folder / "home"


@cache
def built(bench: Bench, pairs: int, day_count: int, *, is_real_use: bool = False) -> Built:
    market, days = Market(pairs), days_between(shift(LAST_DAY, 1 - day_count), LAST_DAY)
    folder = bench.folder / f"{pairs}-pairs-{day_count}-days{'-real' * is_real_use}"
    files = market.write(folder, days) + (market.write_real_use(folder, days) if is_real_use else [])
    load = bidscreen(folder / "home", "load", *files)
    return Built(market, folder, tuple(days), load, bidscreen(folder / "home", "run", days[0], LAST_DAY))


def year(bench: Bench) -> None:
    ours = built(bench, PAIRS, bench.days(YEAR))
    whole, name = ours.load + ours.run, f"{len(ours.days)} days"
    bare = bench.median(lambda: _baseline(ours, "bare_query"))
    show("Bare DuckDB query", bare)
    show("pandas script", _baseline(ours, "pandas_script"))
    show(f"{name}: `load`", ours.load)
    show(f"{name}: `run`", ours.run)
    under = f"under 1.5 GB, {'met' if whole.gigabytes < 1.5 else '**missed**'}"
    show(f"{name}: `load` + `run`", whole, ratio(whole.seconds, bare.seconds, "bare query", 6), ("", under))
    if bench.release:
        home, files = ours.folder / "release", sorted(ours.folder.glob("*.csv"))
        steps = (("load", *files), ("run", ours.days[0], LAST_DAY))
        load, run = (
            python("--home", home, *step, program=bench.release, variables={"PYTHONPATH": ""})
            for step in steps
        )
        show(
            "The same in release 1.0.0", load + run, ratio(whole.seconds, (load + run).seconds, "of it", 0.5)
        )
    backtest = bench.median(lambda: bidscreen(ours.home, "backtest", ours.days[0], LAST_DAY, *_SWEEP))
    show(f"{name}: `backtest`, 25 settings", backtest, ratio(backtest.seconds, bare.seconds, "bare query", 2))


def real_use(bench: Bench) -> None:
    plain, real = (
        built(bench, PAIRS, bench.days(YEAR)),
        built(bench, PAIRS, bench.days(YEAR), is_real_use=True),
    )
    whole = real.load + real.run
    against = ratio(whole.seconds, (plain.load + plain.run).seconds, "without", 1.5)
    show("`load` + `run` with zone load, restated files and resubmissions", whole, against)


def one_day(bench: Bench) -> None:
    past = built(bench, PAIRS, bench.days(YEAR))
    imports = bench.median(lambda: python("-c", "import dagster, great_expectations, polars, duckdb"))
    show("Importing Dagster, GX, Polars and DuckDB", imports)
    day = _next_day(bench, past)
    show("One day's `run`", day, ratio(day.seconds, imports.seconds, "those imports", 2))
    imports = bench.median(lambda: python("-c", "import polars, duckdb"))
    show("Importing Polars and DuckDB", imports)
    lse, zone, _ = past.market.pairs.row(0)
    own = past.folder / "next/own-bids.csv"
    pl.read_csv(past.folder / "next/bids.csv").filter(lse=lse).write_csv(own)
    bidscreen(past.home, "run", NEXT_DAY)
    for command in (("check", own), ("limits", NEXT_DAY), ("explain", NEXT_DAY, lse, zone)):
        cost = bench.median(lambda command=command: bidscreen(past.home, *command, exits=(0, 1)))
        show(f"`{command[0]}`", cost, ratio(cost.seconds, imports.seconds, "those imports", 3))


def width(bench: Bench) -> None:
    usual, wide = (built(bench, pairs, 10) for pairs in (PAIRS, bench.count(10 * PAIRS)))
    day, wider = _next_day(bench, usual), _next_day(bench, wide)
    show("A day's `run` on 10 past days", day)
    show(
        f"With {wide.market.pairs.height:,} pairs",
        wider,
        ratio(wider.seconds, day.seconds, "1,300 pairs", 10),
    )
    count = bench.count(1000)
    bidscreen(usual.home, "load", usual.market.write_resubmissions(usual.folder / "again", NEXT_DAY, count))
    again = bench.median(lambda: undone(usual.home, "run", NEXT_DAY))
    show(f"With {count:,} resubmissions by one LSE", again, ratio(again.seconds, day.seconds, "none", 1.5))


def backfill_decade(bench: Bench) -> tuple[Built, Built]:
    return built(bench, PAIRS // 10, bench.days(YEAR)), built(bench, PAIRS // 10, 10 * bench.days(YEAR))


def memory(bench: Bench) -> None:
    one, ten = backfill_decade(bench)
    against = ratio(ten.run.gigabytes, one.run.gigabytes, "memory", 1.2)
    # These ran beside other work, so their times mean nothing.
    show(f"130 pairs: backfill of {len(one.days):,} days", Cost(0, one.run.gigabytes))
    show(f"130 pairs: backfill of {len(ten.days):,} days", Cost(0, ten.run.gigabytes), against)


def _next_day(bench: Bench, past: Built) -> Cost:
    bidscreen(past.home, "load", *past.market.write(past.folder / "next", [NEXT_DAY]))
    return bench.median(lambda: undone(past.home, "run", NEXT_DAY))


def _baseline(past: Built, name: str) -> Cost:
    """Fails unless the baseline gives the same answers as the product."""
    cost = python("-P", Path(__file__).with_name(f"{name}.py"), cwd=past.folder)
    ours = Warehouse(past.home).snapshot().read(SCREENING_RESULTS, past.days)
    theirs = pl.read_parquet(past.folder / f"{name}.parquet").cast({"lse": pl.String, "zone": pl.String})
    both = ours.join(theirs, left_on=["operating_day", "lse", "zone"], right_on=["day", "lse", "zone"])
    same_limit = (pl.col("limit_mw").fill_null(0) * 1000 - pl.col("limit_kw").fill_null(0)).abs() < 1.001
    same_verdict = pl.col("is_accepted") == (pl.col("status") == "accepted")
    if not both.filter(same_limit, same_verdict).height == ours.height == theirs.height:
        raise SystemExit(f"{name} and bidscreen disagree.")
    return cost
