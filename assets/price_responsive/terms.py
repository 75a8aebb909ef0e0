"""The names that the rules share, and the reasons for which a registration or curve is rejected."""

from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl

from market.deadlines import day_table
from market.parameters import ENERGY_OFFER_CAP, PRD_MAX_SEGMENTS
from market.reasons import HOUR_KEY, Reason
from market.settings import Settings
from market.units import to_micros

DAY = "operating_day"
REGISTRATION_DAY = [DAY, "registration"]
REGISTRATION_HOUR = ["registration", HOUR_KEY]
WHO = [DAY, "zone", "registration"]
HOURS = pl.col(HOUR_KEY).n_unique().cast(pl.Int64).alias("hours")

_ELIGIBILITY = "Manual 11, 12.1.1"
_CURVES = "Manual 11, 12.1.2"
_OUR_READING = "our reading of Manual 11, 12.1.2"

REASONS = {
    "no_registration": Reason("no registration of that name is in force", _CURVES),
    "dual_registration": Reason("a customer is in another programme or another provider's PRD", _ELIGIBILITY),
    "not_automated": Reason("PRD committed in RPM must respond automatically", _CURVES),
    "wrong_zone": Reason("the pnode is not in the registration's zone", _CURVES),
    "negative_mesl": Reason("the MESL is below zero", _OUR_READING),
    "conflicting_terms": Reason("the registration's rows disagree on its terms", _OUR_READING),
    "late": Reason("it was submitted after the day-ahead close", _CURVES),
    "too_many_segments": Reason("an hour has more segments than are allowed", _CURVES),
    "not_monotonic": Reason("demand rises with price", _CURVES),
    "above_offer_cap": Reason("a price is above the energy offer cap", _CURVES),
    "min_above_max": Reason("the minimum is above the maximum", _OUR_READING),
    "negative_mw": Reason("a quantity is below zero", _OUR_READING),
    "bad_response_rate": Reason("the response rate is not above zero", _OUR_READING),
    "conflicting_parameters": Reason("an hour's segments disagree on the curve's parameters", _OUR_READING),
    "no_such_hour": Reason("it names an hour that the day does not have", _OUR_READING),
}

MISSING_INPUTS = {
    "day_ahead_price": "day-ahead LMPs",
    "real_time_price": "real-time LMPs",
    "meter_reading": "meter readings",
    "load": "the LSE's load",
    "award": "day-ahead awards",
}


def verdict(faults: Mapping[str, pl.Expr]) -> list[pl.Expr]:
    """`status`, `reason` and `citation`, from whether each reason applies. A null does not apply."""
    is_faulty = pl.any_horizontal(fault.fill_null(False) for fault in faults.values())

    def listed(texts: Iterable[str], separator: str) -> pl.Expr:
        parts = [
            pl.when(fault).then(pl.lit(text)) for fault, text in zip(faults.values(), texts, strict=True)
        ]
        return pl.when(is_faulty).then(pl.concat_str(parts, separator=separator, ignore_nulls=True))

    return [
        pl.when(is_faulty).then(pl.lit("rejected")).otherwise(pl.lit("accepted")).alias("status"),
        listed(faults, ",").alias("reason"),
        listed((REASONS[name].citation for name in faults), "; ").alias("citation"),
    ]


def folded(name: str) -> pl.Expr:
    """The column in lower case with single spaces, for comparing names."""
    return pl.col(name).str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()


def day_terms(days: list[date], settings: Settings) -> pl.DataFrame:
    """One row per day with its bid close, its end and the dated parameters in force on it."""
    caps = [to_micros(settings.value(ENERGY_OFFER_CAP, day)) for day in days]
    return day_table(days, settings).select(
        DAY,
        "bid_close",
        day_end=pl.col("day_start") + pl.duration(hours=pl.col("hours_in_day")),
        offer_cap_micros=pl.Series(caps, dtype=pl.Int64),
        max_segments=pl.Series([settings.value(PRD_MAX_SEGMENTS, day) for day in days], dtype=pl.Int64),
    )
