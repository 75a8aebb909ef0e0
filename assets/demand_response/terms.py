"""The words and figures that every Economic DR rule shares."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from market import parameters
from market.calendar import INSTANT
from market.deadlines import bid_close
from market.settings import Settings
from market.units import KW_PER_MW, MICROS, to_kw, to_micros

DAY_AHEAD, REAL_TIME, BOTH = "day_ahead", "real_time", "both"
MARKETS = (DAY_AHEAD, REAL_TIME)
HOUR_KEY = "datetime_beginning_utc"
RESOURCE_DAY = ("operating_day", "zone", "resource")
OFFERER = ("operating_day", "zone", "csp", "resource")
# An offer is named by its file and its first line there.
OFFER = ("operating_day", "file_id", "line")

# Not tariff figures. Past them a value is in the wrong unit, and within them a day's dollars fit 18 digits.
LARGEST_KW = 10_000 * KW_PER_MW
LARGEST_PRICE_MICROS = 100_000 * MICROS
LARGEST_SHUTDOWN_MICROS = 1_000_000_000 * MICROS
LARGEST_LOSS_FACTOR_MICROS = 3 * MICROS // 2

# How far back a day looks for the commitment that it opens in, or was last released from.
LOOK_BACK_DAYS = 7


@dataclass(frozen=True)
class Rule:
    meaning: str
    subject: str

    @property
    def section(self) -> str:
        return f"Manual 11, 10.3 ({self.subject})"


# In the order in which a verdict lists them.
REASONS = {
    "late": Rule("It came after its deadline", "deadlines"),
    "no_such_hour": Rule("The day has no such hour", "hourly updates"),
    "location_outside_zone": Rule("Its pricing point is in another zone", "zone and pricing point"),
    "resource_mismatch": Rule(
        "The resource already stands that day under another CSP, zone or pricing point",
        "zone and pricing point",
    ),
    "no_curve": Rule("A daily offer needs at least one segment", "offer curve"),
    "incomplete_segment": Rule("A segment has MW and no price, or a price and no MW", "offer curve"),
    "too_many_segments": Rule("Its curve has too many segments", "offer curve"),
    "bad_increment": Rule("A segment's MW is not a whole number of steps above zero", "offer curve"),
    "not_monotonic": Rule("MW must rise along the curve, and price may not fall", "offer curve"),
    "unverified_cost": Rule("A price over the threshold needs a verified cost over it", "cost verification"),
    "above_verified_cost": Rule("A price exceeds the verified incremental cost", "cost verification"),
    "conflicting_values": Rule("Its rows give different values for one parameter", "parameters"),
    "out_of_range": Rule("A figure is negative, or too large to be in the right unit", "parameters"),
    "bad_loss_factor": Rule("The loss factor must be from 1 to 1.5: write 5% as 1.05", "losses"),
    "min_above_max": Rule("The economic minimum would exceed the maximum", "economic minimum and maximum"),
    "max_below_min_down": Rule("The maximum down time would be under the minimum", "maximum down time"),
    "committed_hour": Rule("It changes the shutdown cost of an hour already committed", "shutdown cost"),
}

# Each breach, with the subject of the Manual's paragraph that forbids it.
BREACHES = {
    "not_offered": Rule("No offer was in force", "market type"),
    "dispatched_after_clearing": Rule("Dispatched in an hour that cleared day-ahead", "market type"),
    "unavailable": Rule("The hour was marked unavailable", "hourly availability"),
    "above_offered_mw": Rule("Over the MW offered and available", "hourly availability"),
    "below_economic_min": Rule("Under the economic minimum", "economic minimum and maximum"),
    "above_economic_max": Rule("Over the economic maximum", "economic minimum and maximum"),
    "min_down": Rule("Released before the minimum down time", "minimum down time"),
    "max_down": Rule("Held past the maximum down time", "maximum down time"),
    "min_release": Rule("Committed again within the minimum release time", "minimum release time"),
}


def day_figures(days: Iterable[date], settings: Settings) -> pl.DataFrame:
    """The dated parameters in force on each day, in stored units, to join on."""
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
