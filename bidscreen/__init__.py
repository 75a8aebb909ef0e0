"""bidscreen's Python API: what `limits`, `results` and `check` print, as Polars frames.

Frames have the views' column names, and MW are exact decimals. `home` is the warehouse folder; by default
$BIDSCREEN_HOME, or warehouse/data. Bad input raises `InputError`. Nothing here writes to the warehouse.
"""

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
