"""Knows each run's process, by a file lock that the operating system drops when the process dies."""

import contextlib
import os
import socket
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

UNDER_WAY = [dg.DagsterRunStatus[name] for name in ("NOT_STARTED", "STARTING", "STARTED", "CANCELING")]
_AFTERWARDS = "What it had committed stands, and the next run goes on from there."


@contextlib.contextmanager
def alive(home: Path, run_id: str) -> Iterator[None]:
    """A marker that exists while its lock is free was left by a process that died."""
    marker = _folder(home) / f"{run_id}.{uuid.uuid4().hex[:8]}.process"
    marker.parent.mkdir(parents=True, exist_ok=True)
    with _held(marker):
        try:
            marker.write_text(f"{os.getpid()} on {socket.gethostname()}", encoding="utf-8")
            yield
        finally:
            marker.unlink(missing_ok=True)


def fail_dead_runs(instance: dg.DagsterInstance, home: Path) -> list[str]:
    """Returns their ids."""
    dead = []
    for marker in _folder(home).glob("*.process"):
        # A run of another Dagster instance keeps its marker for that one.
        if run := instance.get_run_by_id(marker.name.partition(".")[0]):
            with contextlib.suppress(Timeout, FileNotFoundError), _held(marker):
                process = marker.read_text(encoding="utf-8")
                dead += fail_run(instance, run.run_id, f"Its process, {process}, has died.")
                marker.unlink()
    return dead


def fail_leftovers(
    instance: dg.DagsterInstance, home: Path, is_elsewhere: Callable[[dg.DagsterRun], bool]
) -> list[str]:
    """As `ui` starts, a run that no process holds is dead too: it died while starting, or under 1.0.0."""
    dead = fail_dead_runs(instance, home)
    for run in instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY)):
        if not is_elsewhere(run) and not any(_folder(home).glob(f"{run.run_id}.*.process")):
            dead += fail_run(instance, run.run_id, "No process is running it.")
    return dead


def fail_run(instance: dg.DagsterInstance, run_id: str, why: str) -> list[str]:
    run = instance.get_run_by_id(run_id)
    if run is None or run.is_finished:
        return []
    instance.report_run_failed(run, f"{why} {_AFTERWARDS}")
    return [run_id]


@contextlib.contextmanager
def _held(marker: Path) -> Iterator[None]:
    lock = marker.with_suffix(".lock")
    with FileLock(lock, timeout=0):
        yield
    with contextlib.suppress(OSError):
        lock.unlink()


def _folder(home: Path) -> Path:
    return home / "dagster" / "running"
