"""The command line, which also prints the seconds that it spent writing Dagster's events."""

import atexit
import time
from typing import Any

import dagster as dg

from bidscreen.cli import main

_seconds: list[float] = []
_handle = dg.DagsterInstance.handle_new_event


def _timed(*arguments: Any, **options: Any) -> None:
    began = time.perf_counter()
    _handle(*arguments, **options)
    _seconds.append(time.perf_counter() - began)


if __name__ == "__main__":
    dg.DagsterInstance.handle_new_event = _timed
    atexit.register(lambda: print(sum(_seconds)))
    main()
