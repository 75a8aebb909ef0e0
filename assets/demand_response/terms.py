"""The names, limits and reasons for rejection that the Economic DR rules share."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from market import parameters
from market.calendar import INSTANT
from market.deadlines import bid_close
from market.reasons import HOUR_KEY, Reason
from market.settings import Settings
from market.units import KW_PER_MW, MICROS, to_kw, to_micros

BOTH = "both"
RESOURCE_DAY = ("operating_day", "zone", "resource")
OFFERER = ("operating_day", "zone", "csp", "resource")
# An offer is named by its file and its first line there.
OFFER = ("operating_day", "file_id", "line")
# What a commitment is matched to its offer on.
SLOT = ("resource", "zone", "market", HOUR_KEY)
TIMES = ("min_down_hours", "max_down_hours", "min_release_hours")

# Our own limits, not the tariff's. They catch wrong units, and keep a day's dollars within 18 digits.
LARGEST_KW = 10_000 * KW_PER_MW
LARGEST_PRICE_MICROS = 100_000 * MICROS
LARGEST_SHUTDOWN_MICROS = 1_000_000_000 * MICROS
LARGEST_LOSS_FACTOR_MICROS = 3 * MICROS // 2

# How far back a day looks for the commitment that it opens in, or was last released from.
LOOK_BACK_DAYS = 7


def cite(subject: str) -> str:
    return f"Manual 11, 10.3 ({subject})"


def _reason(meaning: str, subject: str) -> Reason:
    return Reason(meaning, cite(subject))


# In the order in which a verdict lists them.
REASONS = {
    "late": _reason("It came after its deadline", "deadlines"),
    "no_such_hour": _reason("The day has no such hour", "hourly updates"),
    "location_outside_zone": _reason("Its pricing point is in another zone", "zone and pricing point"),
    "resource_mismatch": _reason(
        "The resource already stands that day under another CSP, zone or pricing point",
        "zone and pricing point",
    ),
    "no_curve": _reason("A daily offer needs at least one segment", "offer curve"),
    "incomplete_segment": _reason("A segment has MW and no price, or a price and no MW", "offer curve"),
    "too_many_segments": _reason("Its curve has too many segments", "offer curve"),
    "bad_increment": _reason("A segment's MW is not a whole number of steps above zero", "offer curve"),
    "not_monotonic": _reason("MW must rise along the curve, and price may not fall", "offer curve"),
    "unverified_cost": _reason(
        "A price over the threshold needs a verified cost over it", "cost verification"
    ),
    "above_verified_cost": _reason("A price exceeds the verified incremental cost", "cost verification"),
    "conflicting_values": _reason("Its rows give different values for one parameter", "parameters"),
    "out_of_range": _reason("A figure is negative, or too large to be in the right unit", "parameters"),
    "bad_loss_factor": _reason("The loss factor must be from 1 to 1.5: write 5% as 1.05", "losses"),
    "min_above_max": _reason("The economic minimum would exceed the maximum", "economic minimum and maximum"),
    "max_below_min_down": _reason("The maximum down time would be under the minimum", "maximum down time"),
    "committed_hour": _reason("It changes the shutdown cost of an hour already committed", "shutdown cost"),
}


def day_terms(days: Iterable[date], settings: Settings) -> pl.DataFrame:
    """One row per day with the dated parameters in force on it, in stored units."""
    return pl.DataFrame(
        [
            (
                day,
                bid_close(day, settings),
                timedelta(minutes=settings.value(parameters.DR_UPDATE_LEAD_MINUTES, day)),
                settings.value(parameters.DR_MAX_SEGMENTS, day),
                to_kw(settings.value(parameters.DR_INCREMENT_MW, day)),
                to_micros(settings.value(parameters.DR_VERIFICATION_PRICE, day)),
                to_micros(settings.value(parameters.DR_LMP_PRICE_CAP, day)),
            )
            for day in days
        ],
        schema={
            "operating_day": pl.Date,
            "bid_close": INSTANT,
            "update_lead": pl.Duration("us"),
            "max_segments": pl.Int64,
            "step_kw": pl.Int64,
            "verification_micros": pl.Int64,
            "lmp_cap_micros": pl.Int64,
        },
        orient="row",
    )


def grossed_up(name: str) -> pl.Expr:
    """Retail kW x `loss_factor_micros`, rounded down to the `step_kw` that the market takes."""
    retail, factor, step = pl.col(name), pl.col("loss_factor_micros"), pl.col("step_kw")
    return pl.when(factor == MICROS).then(retail).otherwise(retail * factor // (step * MICROS) * step)
