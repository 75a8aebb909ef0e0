"""bidscreen's Python API: what `limits`, `results` and `check` print, as Polars frames.

Frames have the views' column names, and MW are exact decimals. `home` is the warehouse folder; by default
$BIDSCREEN_HOME, or warehouse/data. Bad input raises `InputError`. Nothing here writes to the warehouse.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bidscreen.api import StaleDayWarning, check, fit, limits, results
    from market.errors import BidscreenError, InputError
    from reports.check import CheckResult

__all__ = [
    "BidscreenError",
    "CheckResult",
    "InputError",
    "StaleDayWarning",
    "check",
    "fit",
    "limits",
    "results",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
