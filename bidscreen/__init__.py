"""bidscreen's Python API: the commands of the same names, with Polars frames in and out.

Frames have the views' column names, and MW are exact decimals. `home` is the warehouse folder; by default
$BIDSCREEN_HOME, or warehouse/data. Bad input raises `InputError`. Only `load` and `run` write anything.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bidscreen.api import (
        Explanation,
        InputWarning,
        StaleDayWarning,
        StillRejectedWarning,
        check,
        explain,
        fit,
        limits,
        load,
        results,
        run,
        sql,
    )
    from intake.loading import Loaded
    from market.errors import BidscreenError, CheckFailedError, InputError
    from reports.check import CheckResult

__all__ = [
    "BidscreenError",
    "CheckFailedError",
    "CheckResult",
    "Explanation",
    "InputError",
    "InputWarning",
    "Loaded",
    "StaleDayWarning",
    "StillRejectedWarning",
    "check",
    "explain",
    "fit",
    "limits",
    "load",
    "results",
    "run",
    "sql",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
