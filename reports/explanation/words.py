"""The tariff sections that explanations cite, and how they write fractions and hours."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.calendar import operating_day
from reports.wording import hour_name

SCREENING_SECTION = "Tariff 1.10.1B(a)"
LIMIT_SECTION = "Tariff 1.10.1B(b)"
POINT_SECTION = "Tariff 1.10.1B(b)(1)"
SHARE_SECTION = "Tariff 1.10.1B(b)(2)"
FORECAST_SECTION = "Tariff 1.10.1B(b)(3)"
RESUBMISSION_SECTION = "Tariff 1.10.1B(c)"
EXCEPTION_SECTION = "Tariff 1.10.1B(d)"
SLIDES = "PJM's slides of 2014-09-03"
OUR_READING = "our reading"


def digits(number: Fraction, places: int = 6) -> str:
    """Write the number truncated to `places` decimals, ending in `...` if any were dropped."""
    scaled = abs(number) * 10**places
    text = f"{'-' if number < 0 else ''}{Decimal(int(scaled)).scaleb(-places):,f}"
    return f"{text}..." if scaled.denominator > 1 else text[: -(places - 3)] + text[3 - places :].rstrip("0")


def dated_hour(start: datetime) -> str:
    return f"{operating_day(start)} {hour_name(start)}"
