"""Settings of the interpreter, for the processes that bidscreen owns."""

import atexit
import gc


def collect_less_often() -> None:
    """Dagster and Great Expectations keep a million objects alive; going over them took a quarter of a run."""
    gc.set_threshold(100_000, 5, 20)
    atexit.register(gc.freeze)
