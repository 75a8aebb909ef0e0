"""The names that the rules share, and the reasons for which a registration or curve is rejected."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from market.deadlines import day_table
from market.parameters import ENERGY_OFFER_CAP, PRD_MAX_SEGMENTS
from market.settings import Settings
from market.units import to_micros

DAY = "operating_day"
HOUR_KEY = "datetime_beginning_utc"
DAY_AHEAD = "day_ahead"
REAL_TIME = "real_time"
REGISTRATION_DAY = [DAY, "registration"]
REGISTRATION_HOUR = ["registration", HOUR_KEY]
WHO = [DAY, "zone", "registration"]
HOURS = pl.col(HOUR_KEY).n_unique().cast(pl.Int64).alias("hours")
IS_ACCEPTED = pl.col("status") == "accepted"


class Reason(NamedTuple):
    section: str
    meaning: str


_ELIGIBILITY = "Manual 11, 12.1.1"
_CURVES = "Manual 11, 12.1.2"
_OUR_READING = "our reading of Manual 11, 12.1.2"

REASONS = {
    "no_registration": Reason(_CURVES, "no registration of that name is in force"),
    "dual_registration": Reason(_ELIGIBILITY, "a customer is in another programme or another provider's PRD"),
    "not_automated": Reason(_CURVES, "PRD committed in RPM must respond automatically"),
    "wrong_zone": Reason(_CURVES, "the pnode is not in the registration's zone"),
    "negative_mesl": Reason(_OUR_READING, "the MESL is below zero"),
    "conflicting_terms": Reason(_OUR_READING, "the registration's rows disagree on its terms"),
    "late": Reason(_CURVES, "it was submitted after the day-ahead close"),
    "too_many_segments": Reason(_CURVES, "an hour has more segments than are allowed"),
    "not_monotonic": Reason(_CURVES, "demand rises with price"),
    "above_offer_cap": Reason(_CURVES, "a price is above the energy offer cap"),
    "min_above_max": Reason(_OUR_READING, "the minimum is above the maximum"),
    "negative_mw": Reason(_OUR_READING, "a quantity is below zero"),
    "bad_response_rate": Reason(_OUR_READING, "the response rate is not above zero"),
    "conflicting_parameters": Reason(_OUR_READING, "an hour's segments disagree on the curve's parameters"),
    "no_such_hour": Reason(_OUR_READING, "it names an hour that the day does not have"),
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
        listed((REASONS[name].section for name in faults), "; ").alias("citation"),
    ]


def folded(name: str) -> pl.Expr:
    """A name as it is compared: neither case nor spacing tells two apart."""
    return pl.col(name).str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()


def day_terms(days: list[date], settings: Settings) -> pl.DataFrame:
    """Each day's close, end and tariff figures, to join on."""
    caps = [to_micros(settings.value(ENERGY_OFFER_CAP, day)) for day in days]
    return day_table(days, settings).select(
        DAY,
        "bid_close",
        day_end=pl.col("day_start") + pl.duration(hours=pl.col("hours_in_day")),
        offer_cap_micros=pl.Series(caps, dtype=pl.Int64),
        max_segments=pl.Series([settings.value(PRD_MAX_SEGMENTS, day) for day in days], dtype=pl.Int64),
    )
