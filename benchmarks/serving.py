"""Submitting through `bidscreen serve` on a full market: `python -m benchmarks.serving`."""

import argparse
import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import httpx

from benchmarks.live import LiveDay, set_clock
from benchmarks.market import CSV, Market
from benchmarks.measuring import ratio
from bidscreen.web import tokens
from intake.loading import load_file
from market.calendar import days_between, shift
from warehouse import clock

_DAY = date(2025, 7, 15)
_PAST_DAYS = days_between(shift(_DAY, -150), shift(_DAY, -31))
_ALONE = 11
_BIDSCREEN = (sys.executable, "-m", "bidscreen")


class Served:
    def __init__(self, live: LiveDay, client: httpx.Client, process_id: int) -> None:
        self._client, self._process_id = client, process_id
        self._files = [
            (tokens.create(live.warehouse.layout, tokens.Role.LSE, rows["lse"][0])[1], rows.write_csv(**CSV))
            for rows in live.submissions("lse")
        ]

    def report(self, when: str, imports: float, targets: tuple[float, float] = (0, 0)) -> None:
        used = self._cpu_seconds()
        alone = statistics.median(map(self._submit, self._files[:_ALONE]))
        cpu = (self._cpu_seconds() - used) / _ALONE
        _print(f"One LSE's day, median{when}", alone, cpu, imports, targets[0])
        used, began = self._cpu_seconds(), time.perf_counter()
        with ThreadPoolExecutor(len(self._files)) as pool:
            list(pool.map(self._submit, self._files))
        seconds, cpu = time.perf_counter() - began, self._cpu_seconds() - used
        _print(f"{len(self._files)} LSEs at once, the last{when}", seconds, cpu, imports, targets[1])

    def _submit(self, file: tuple[str, str]) -> float:
        began, (secret, content) = time.perf_counter(), file
        reply = self._client.post(
            "/api/v1/submissions", content=content, headers={"Authorization": f"Bearer {secret}"}
        )
        if reply.status_code != 201 or not reply.json()["verdicts"]:
            raise SystemExit(reply.text)
        return time.perf_counter() - began

    def _cpu_seconds(self) -> float:
        """Of the server and its readers, where the system is Linux."""
        ticks = 0
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                fields = path.read_text().rpartition(")")[2].split()
                if self._process_id in (int(path.parent.name), int(fields[1])):
                    ticks += int(fields[11]) + int(fields[12])
        return ticks / os.sysconf("SC_CLK_TCK") if ticks else float("nan")


@contextlib.contextmanager
def serving(live: LiveDay) -> Iterator[Served]:
    log = live.home.with_name("serve.log")
    command = [*_BIDSCREEN, "serve", "--port", "0", "--home", str(live.home)]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as server:
        try:
            while not (address := re.search(r"(http://\S+)/sign-in", log.read_text())):
                if server.poll() is not None:
                    raise SystemExit(log.read_text())
                time.sleep(0.2)
            with httpx.Client(base_url=address[1], timeout=300, trust_env=False) as client:
                yield Served(live, client, server.pid)
        finally:
            server.terminate()


def _import_seconds() -> tuple[float, float]:
    """By the clock, and of CPU."""
    before, began = os.times(), time.perf_counter()
    subprocess.run([sys.executable, "-c", "import polars, duckdb"], check=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])


def _print(work: str, seconds: float, cpu: float, imports: float, target: float) -> None:
    met = ratio(seconds, imports, "the import", target)[1] if target else ""
    print(f"| {work} | {seconds:.2f} | {cpu:.2f} | {seconds / imports:.1f}x | {met} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the backfill")
    is_quick, market = parser.parse_args().quick, Market(1300)
    with tempfile.TemporaryDirectory() as folder:
        live = LiveDay(Path(folder, "home"), market, _DAY).post()
        set_clock(clock.now() + timedelta(hours=1))
        for path in () if is_quick else market.write(Path(folder, "past"), _PAST_DAYS):
            load_file(live.warehouse, path)
        with serving(live) as served:
            imports, cpu = map(statistics.median, zip(*(_import_seconds() for _ in range(5)), strict=True))
            print("| Work | Seconds | CPU seconds | Ratio | Target |\n|---|--:|--:|--:|---|")
            print(f"| Importing Polars and DuckDB | {imports:.2f} | {cpu:.2f} | | |")
            served.report("", imports, (1.5, 15))
            if not is_quick:
                _during_a_backfill(live, served, imports)


def _during_a_backfill(live: LiveDay, served: Served, imports: float) -> None:
    command = [*_BIDSCREEN, "run", str(_PAST_DAYS[0]), str(_PAST_DAYS[-1]), "--home", str(live.home)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as backfill:
        idle = live.warehouse.snapshot().number
        while live.warehouse.snapshot().number == idle and backfill.poll() is None:
            time.sleep(0.2)
        served.report(", during a backfill", imports)
        if backfill.poll() is not None:
            print("\nThe backfill ended before the last answer.")
        backfill.terminate()


if __name__ == "__main__":
    main()
