"""Times whole processes, from a cold start, with their peak memory."""

import contextlib
import json
import os
import re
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


def _note_helpers(process_id: int, peaks: dict[str, int]) -> None:
    """The peak memory of each child of the process, in kB, where the system is Linux."""
    with contextlib.suppress(OSError):
        for child in Path(f"/proc/{process_id}/task/{process_id}/children").read_text().split():
            for found in re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child}/status").read_text()):
                peaks[child] = int(found)


def _measure(words: list[str]) -> list[object]:
    began, helpers, pipe = time.perf_counter(), dict[str, int](), subprocess.PIPE
    with subprocess.Popen(words, stdout=pipe, stderr=pipe, text=True) as process:
        while process.returncode is None:
            _note_helpers(process.pid, helpers)
            with contextlib.suppress(subprocess.TimeoutExpired):
                printed, said = process.communicate(timeout=0.25)
    seconds = time.perf_counter() - began
    own = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [process.returncode, said, seconds, (own + 1024 * sum(helpers.values())) / 1e9, printed]


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1:])))
