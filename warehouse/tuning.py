"""Settings of the interpreter, for the processes that bidscreen owns."""

import atexit
import gc
import os


def tune() -> None:
    # Polars reads this as it is imported. Memory that it gives back too soon must be faulted in again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000")
    # Dagster and Great Expectations keep so many objects alive that going over them is slow.
    gc.set_threshold(100_000, 5, 20)
    atexit.register(gc.freeze)
