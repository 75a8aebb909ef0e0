"""Times whole processes, from a cold start, with their peak memory."""

import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

YEAR = 365


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    printed: str = ""

    def __add__(self, later: "Cost") -> "Cost":
        return Cost(self.seconds + later.seconds, max(self.gigabytes, later.gigabytes))


@dataclass(frozen=True)
class Bench:
    folder: Path
    scale: float
    release: Path | None

    def days(self, full: int) -> int:
        return max(12, round(full * self.scale))

    def count(self, full: int) -> int:
        return max(40, round(full * self.scale))

    def median(self, measure: Callable[[], Cost]) -> Cost:
        costs = [measure() for _ in range(3 if self.scale >= 1 else 1)]
        return Cost(statistics.median(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs))


def ratio(ours: float, theirs: float, name: str, most: float) -> tuple[str, str]:
    return f"{ours / theirs:.2f}x {name}", f"{most:g}x, {'met' if ours / theirs <= most else '**missed**'}"


def show(work: str, cost: Cost, *against: tuple[str, str]) -> None:
    figures = (
        f"{cost.seconds:.3g}" if cost.seconds else "",
        f"{cost.gigabytes:.2f}" if cost.gigabytes else "",
    )
    verdicts = ("; ".join(each[place] for each in against if each[place]) for place in (0, 1))
    print(f"| {' | '.join([work, *figures, *verdicts])} |", flush=True)


def python(
    *arguments: object,
    cwd: Path | None = None,
    exits: tuple[int, ...] = (0,),
    variables: Mapping[str, str] | None = None,
    program: Path | str = sys.executable,
) -> Cost:
    # Started by a small process, since a child's peak memory begins at its parent's.
    words = [str(program), *map(str, arguments)]
    starter = subprocess.run(
        [sys.executable, "-P", __file__, *words],
        cwd=cwd,
        env={**os.environ, **(variables or {})},
        capture_output=True,
        check=True,
    )
    exit_code, said, *cost = json.loads(starter.stdout)
    if exit_code not in exits:
        raise SystemExit(f"{' '.join(words)} exited with {exit_code}:\n{said}")
    return Cost(*cost)


def bidscreen(home: Path, *arguments: object, **options: Any) -> Cost:
    return python("-m", "bidscreen", "--home", home, *arguments, **options)


def undone(home: Path, *arguments: object) -> Cost:
    """Runs a command, then puts the log and the run history back, so that it has the same work next time."""
    with tempfile.TemporaryDirectory(dir=home.parent) as saved:
        for name in ("log", "dagster"):
            shutil.copytree(home / name, Path(saved, name))
        cost = bidscreen(home, *arguments)
        for name in ("log", "dagster"):
            shutil.rmtree(home / name)
            Path(saved, name).rename(home / name)
    return cost


if __name__ == "__main__":
    began = time.perf_counter()
    done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    print(json.dumps([done.returncode, done.stderr, seconds, peak, done.stdout]))
