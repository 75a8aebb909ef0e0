"""Times the product on the full market beside two baselines, and prints a Markdown table."""

import argparse
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from assets.screening_results.tables import SCREENING_RESULTS
from benchmarks.market import Market
from benchmarks.measuring import Cost, bidscreen, median, python, undone
from market.calendar import days_between, shift
from warehouse.store import Warehouse

PAIRS, YEAR = 1300, 365
LAST_DAY = date(2025, 12, 31)
NEXT_DAY = shift(LAST_DAY, 1)
BASELINES = {"bare_query": "Bare DuckDB query", "pandas_script": "pandas script"}


@dataclass
class Built:
    """A market's past days, loaded and run, and the cost of running one more day."""

    market: Market
    folder: Path
    days: list[date]

    def __post_init__(self) -> None:
        self.home = self.folder / "home"
        self.load = bidscreen(self.home, "load", *self.market.write(self.folder, self.days))
        self.run = python(
            "-m", "benchmarks.event_log_timer", "--home", self.home, "run", self.days[0], LAST_DAY
        )
        bidscreen(self.home, "load", *self.market.write(self.folder / "next", [NEXT_DAY]))
        self.day = self.next_day()

    def next_day(self) -> Cost:
        return median(lambda: undone(self.home, "run", NEXT_DAY))


def built(folder: Path, pairs: int, day_count: int) -> Built:
    days = days_between(shift(LAST_DAY, 1 - day_count), LAST_DAY)
    return Built(Market(pairs), folder / f"{pairs}-pairs-{day_count}-days", days)


def show(work: str, cost: Cost, against: Cost | None = None, name: str = "", most: float = 0) -> None:
    ratio = cost.seconds / against.seconds if against else 0
    verdict = (
        f"{ratio:.2f}x {name} | {most:g}x, {'met' if ratio <= most else '**missed**'}" if against else "|"
    )
    print(f"| {work} | {cost.seconds:.1f} | {cost.gigabytes:.2f} | {verdict} |", flush=True)


def require_agreement(year: Built, baseline: str) -> None:
    """Fail unless the baseline gives the same answers as the product."""
    ours = Warehouse(year.home).snapshot().read(SCREENING_RESULTS, year.days)
    theirs = pl.read_parquet(year.folder / f"{baseline}.parquet").cast({"lse": pl.String, "zone": pl.String})
    both = ours.join(theirs, left_on=["operating_day", "lse", "zone"], right_on=["day", "lse", "zone"])
    same_limit = (pl.col("limit_mw").fill_null(0) * 1000 - pl.col("limit_kw").fill_null(0)).abs() < 1.001
    same_verdict = pl.col("is_accepted") == (pl.col("status") == "accepted")
    if not both.filter(same_limit, same_verdict).height == ours.height == theirs.height:
        raise SystemExit(f"{baseline} and bidscreen disagree.")


def full_year(year: Built) -> None:
    costs = {}
    for name, title in BASELINES.items():
        script = Path(__file__).with_name(f"{name}.py")
        costs[name] = median(lambda script=script: python("-P", script, cwd=year.folder))
        require_agreement(year, name)
        show(title, costs[name])
    bare, whole = (costs["bare_query"], "bare query"), year.load + year.run
    show("The year: `load`", year.load)
    show("The year: `run`", year.run)
    show("The year: `load` + `run`", whole, *bare, 12)
    show("The same, less Dagster's event log", whole + Cost(-float(year.run.printed), 0), *bare, 4)
    sweep = ("--multiplier", "1.1,1.2,1.3,1.4,1.5", "--adder", "0,5,10,15,20")
    backtest = median(lambda: bidscreen(year.home, "backtest", year.days[0], LAST_DAY, *sweep))
    show("The year's `backtest`, 25 settings", backtest, *bare, 2)


def one_day(year: Built) -> None:
    imports = median(lambda: python("-c", "import dagster, great_expectations, polars, duckdb"))
    show("Importing Dagster, GX, Polars and DuckDB", imports)
    show("One day's `run`", year.day, imports, "those imports", 2)
    imports = median(lambda: python("-c", "import polars, duckdb"))
    show("Importing Polars and DuckDB", imports)
    lse, zone, _ = year.market.pairs.row(0)
    own = year.folder / "own-bids.csv"
    pl.read_csv(year.folder / "next/bids.csv").filter(lse=lse).write_csv(own)
    bidscreen(year.home, "run", NEXT_DAY)
    for command in (("check", own), ("limits", NEXT_DAY), ("explain", NEXT_DAY, lse, zone)):
        cost = median(lambda command=command: bidscreen(year.home, *command, exits=(0, 1)))
        show(f"`{command[0]}`", cost, imports, "those imports", 3)


def growth(folder: Path, year: Built) -> None:
    tenth = built(folder, PAIRS, YEAR // 10)
    show("A day's `run` on 36 past days", tenth.day)
    show("On 365 days", year.day, tenth.day, "36 days", 1.3)
    show(
        "With 13,000 pairs, on 36 days",
        built(folder, 10 * PAIRS, YEAR // 10).day,
        tenth.day,
        "1,300 pairs",
        10,
    )
    bidscreen(tenth.home, "load", tenth.market.write_resubmissions(tenth.folder / "again", NEXT_DAY, 1000))
    show("With 1,000 resubmissions, on 36 days", tenth.next_day(), tenth.day, "none", 1.5)
    show("Backfill of 36 days", tenth.run)


def decade(folder: Path) -> None:
    one, ten = (built(folder, PAIRS // 10, days) for days in (YEAR, 10 * YEAR))
    show("130 pairs: a day's `run` on one year", one.day)
    show("130 pairs: on ten years", ten.day, one.day, "one year", 1.3)
    show("130 pairs: backfill of one year", one.run)
    show("130 pairs: backfill of ten years", ten.run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out growth and the ten years")
    quick = parser.parse_args().quick
    print("| Work | Seconds | Peak GB | Ratio | Target |\n|---|---:|---:|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as name:
        year = built(Path(name), PAIRS, YEAR)
        full_year(year)
        one_day(year)
        if not quick:
            growth(Path(name), year)
            decade(Path(name))
    print("\n" + python("-m", "benchmarks.demand_response").printed, end="")


if __name__ == "__main__":
    main()
