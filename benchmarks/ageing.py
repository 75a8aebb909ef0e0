"""What live days cost as they pile up. Each step with a clock of its own runs in a process of its own."""

import os
import statistics
import sys
import threading
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import polars as pl

from assets.receipts import RECEIPTS
from assets.screening_results.tables import SCREENING_RESULTS
from benchmarks import old_log
from benchmarks.live import LiveDay
from benchmarks.market import CSV, PAIRS, Market
from benchmarks.measuring import YEAR, Bench, Cost, bidscreen, python, ratio, show
from market import deadlines
from market.calendar import shift
from market.settings import Settings
from warehouse import clock, tuning
from warehouse.findings import FINDINGS
from warehouse.store import Commit, Part, Warehouse, index

DAY = date(2025, 6, 20)
_RESUBMISSIONS = 6
_REJECTIONS = "SELECT count(*), count(*) FILTER (is_final) FROM screening_results WHERE status = 'rejected'"
_MAKING_TEMPLATE = threading.Lock()


def make_old_homes(bench: Bench) -> None:
    for name, days in (("week", 7), ("decade", 10 * bench.days(YEAR))):
        _step(_age, bench.folder / name, _template(bench), days)
        _step(_open_day, bench.folder / name, bench.count(PAIRS))


def ten_years(bench: Bench) -> None:
    week, decade = (_daily_work(bench, bench.folder / name) for name in ("week", "decade"))
    commits = Warehouse(bench.folder / "decade").snapshot().number
    for work, cost in decade.items():
        show(f"{work}, after a week of live days", week[work])
        times = ratio(cost.seconds, week[work].seconds, "time", 1.5)
        show(
            f"The same after {commits:,} commits",
            cost,
            times,
            ratio(cost.gigabytes, week[work].gigabytes, "memory", 1.5),
        )


def make_live_year(bench: Bench) -> None:
    _step(_live_year, bench.folder / "live-year", _template(bench), bench.days(YEAR))


def query(bench: Bench) -> None:
    client = f"import duckdb, sys; print(duckdb.connect(sys.argv[1]).sql({_REJECTIONS!r}).fetchall())"
    ways: dict[str, Callable[[Path], Cost]] = {
        "`bidscreen sql`": lambda home: bidscreen(home, "sql", _REJECTIONS),
        "a DuckDB client": lambda home: python("-c", client, home / "bidscreen.duckdb"),
    }
    homes = [bench.folder / "live-year-backfilled", bench.folder / "live-year"]
    if len({bidscreen(home, "sql", _REJECTIONS).printed for home in homes}) > 1:
        raise SystemExit("The live and the backfilled year disagree.")
    for name, way in ways.items():
        backfilled, live = (bench.median(lambda home=home, way=way: way(home)) for home in homes)
        show(f"Counting rejections in {bench.days(YEAR)} backfilled days, by {name}", backfilled)
        show("The same rows from live days", live, ratio(live.seconds, backfilled.seconds, "backfilled", 2))


def submit_separately(bench: Bench) -> None:
    for pairs in (bench.count(PAIRS), bench.count(PAIRS) // 10):
        cost = _step(_submit_each_pair, bench.folder / f"separately-{pairs}", pairs)
        (bench.folder / f"separately-{pairs}.bytes").write_text(cost.printed)


def stored_bytes(bench: Bench) -> None:
    many, few = bench.count(PAIRS), bench.count(PAIRS) // 10
    more, less = (int((bench.folder / f"separately-{pairs}.bytes").read_text()) for pairs in (many, few))
    work = f"Stored by {many:,} separate submissions: {more / 1e6:.1f} MB, and by {few}: {less / 1e6:.1f} MB"
    show(work, Cost(0, 0), ratio(more, less, "the bytes", 12))
    receipt = _timed(_receipts, bench.folder / f"separately-{many}", many)
    show(f"A receipt on a day of {many:,} files, warm", receipt)


def _daily_work(bench: Bench, home: Path) -> dict[str, Cost]:
    market, own = Market(bench.count(PAIRS)), home.with_suffix(".csv")
    now = {clock.SIMULATED: deadlines.bid_close(DAY, Settings()).isoformat()}
    market.bids(DAY).partition_by("lse")[0].write_csv(own, **CSV)

    def run_a_day() -> Cost:
        # A day that is new, whose load and bids were loaded and not yet checked.
        day = shift(Warehouse(home).snapshot().days(SCREENING_RESULTS, DAY)[-1], 1)
        later = {clock.SIMULATED: deadlines.bid_close(day, Settings()).isoformat()}
        files = (
            market.write(home.with_suffix(".next"), [day])[1:]
            + market.write(home.with_suffix(".load"), [shift(day, -3)])[:1]
        )
        bidscreen(home, "load", *files, variables=later)
        return bidscreen(home, "run", day, variables=later)

    bidscreen(home, "limits", DAY, variables=now)
    costs = {
        "A receipt, warm": _timed(_receipts, home, bench.count(PAIRS)),
        "`check`": bench.median(lambda: bidscreen(home, "check", own, exits=(0, 1), variables=now)),
        "`limits`": bench.median(lambda: bidscreen(home, "limits", DAY, variables=now)),
    }
    run_a_day()
    return costs | {
        "A day's `run`": bench.median(run_a_day),
        "A commit": bench.median(lambda: _timed(_commits, home)),
    }


def _template(bench: Bench) -> Path:
    with _MAKING_TEMPLATE:
        if not (home := bench.folder / "template").exists():
            _step(_whole_day, home, bench.count(PAIRS))
    return home


def _step(step: Callable[..., None], *arguments: object) -> Cost:
    return python("-m", __name__, step.__name__, *arguments)


def _timed(step: Callable[..., None], *arguments: object) -> Cost:
    """The seconds that the step prints, with the memory of its whole process."""
    cost = _step(step, *arguments)
    return Cost(float(cost.printed), cost.gigabytes)


def _whole_day(home: Path, pairs: str) -> None:
    """Each LSE submits once, and a few again: about 300 commits."""
    LiveDay(home, Market(int(pairs)), shift(DAY, -1)).post()
    (home / "first-day").write_text(str(Warehouse(home).snapshot().number))
    live = LiveDay(home, Market(int(pairs)), DAY).post()
    live.submit(live.submissions("lse"))
    live.submit(_changed(live.submissions("lse")[:_RESUBMISSIONS]))
    live.close()


def _age(home: Path, template: str, days: str, *, with_files: bool = False) -> None:
    real, after = Warehouse(Path(template)).snapshot(), int(Path(template, "first-day").read_text())
    old_log.write_old_log(home, real, after, int(days), [SCREENING_RESULTS, RECEIPTS] * with_files)


def _live_year(home: Path, template: str, days: str) -> None:
    _age(home, template, days, with_files=True)
    backfilled = home.with_name(f"{home.name}-backfilled")
    old_log.write_backfilled(backfilled, Warehouse(home).snapshot(), [SCREENING_RESULTS, RECEIPTS])


def _open_day(home: Path, pairs: str) -> None:
    old_log.mark_as_reported(home)
    live = LiveDay(home, Market(int(pairs)), DAY).post()
    live.submit(live.submissions("lse"))


def _submit_each_pair(home: Path, pairs: str) -> None:
    live = LiveDay(home, Market(int(pairs)), DAY).post()
    before = _size(home)
    live.submit(live.submissions("lse", "zone"))
    print(_size(home) - before)


def _receipts(home: Path, pairs: str) -> None:
    live = LiveDay(home, Market(int(pairs)), DAY)
    print(statistics.median(live.submit(_changed((live.submissions("lse") * 11)[:11]))))


def _commits(home: Path) -> None:
    """Enough of them to fill a segment of the index, so that sealing one is in the mean."""
    began, warehouse, count = time.perf_counter(), Warehouse(home), index.SEGMENT_ROWS // 4
    parts = [Part(FINDINGS.name, shift(DAY, ahead), 0, revision=1) for ahead in (30, 31, 32)]
    for _ in range(count):
        warehouse.commit(lambda _: Commit(action="compute", parts=parts))
    print((time.perf_counter() - began) / count)


def _changed(submissions: list[pl.DataFrame]) -> list[pl.DataFrame]:
    return [rows.with_columns(pl.col("bid_mw") * (0.98 - n / 100)) for n, rows in enumerate(submissions)]


def _size(home: Path) -> int:
    return sum(Path(folder, name).stat().st_size for folder, _, names in os.walk(home) for name in names)


if __name__ == "__main__":
    tuning.tune()
    globals()[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
