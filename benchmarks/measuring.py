"""Times whole processes, from a cold start, with their peak memory."""

import json
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

REPEATS = 3


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    printed: str = ""

    def __add__(self, later: "Cost") -> "Cost":
        return Cost(self.seconds + later.seconds, max(self.gigabytes, later.gigabytes))


def python(*arguments: object, cwd: Path | None = None, exits: tuple[int, ...] = (0,)) -> Cost:
    # Started by a small process, since a child's peak memory begins at its parent's.
    words = [sys.executable, *map(str, arguments)]
    starter = subprocess.run(
        [sys.executable, "-P", __file__, *words], cwd=cwd, capture_output=True, check=True
    )
    exit_code, said, *cost = json.loads(starter.stdout)
    if exit_code not in exits:
        raise SystemExit(f"{' '.join(words)} exited with {exit_code}:\n{said}")
    return Cost(*cost)


def bidscreen(home: Path, *arguments: object, exits: tuple[int, ...] = (0,)) -> Cost:
    return python(Path(sys.executable).with_name("bidscreen"), "--home", home, *arguments, exits=exits)


def median(measure: Callable[[], Cost]) -> Cost:
    costs = [measure() for _ in range(REPEATS)]
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs))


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
