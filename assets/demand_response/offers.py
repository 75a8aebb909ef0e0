"""Groups input rows into offers, and finds the faults that need no other offer to be seen."""

import polars as pl

from assets.demand_response import standing_offers, terms
from assets.demand_response.terms import BOTH, OFFER, TIMES
from intake.pnodes import known_zones
from market.calendar import hour_table
from market.reasons import DAY_AHEAD, HOUR_KEY
from market.units import MICROS

# One daily offer or hourly update is the rows that agree in these.
IDENTITY = (
    *("operating_day", "file_id", "submitted_at", "csp", "resource", "zone", "location", "market"),
    *("hour_ending", "is_duplicate_hour", "is_standing"),
)
_VOLUMES = ("available_kw", "economic_min_kw", "economic_max_kw")
# What an offer gives once, on any of its rows.
PARAMETERS = ("available", *_VOLUMES, *TIMES, "shutdown_cost_micros", "loss_factor_micros")

_KW, _PRICE, _COST = pl.col("offer_kw"), pl.col("price_micros"), pl.col("verified_cost_micros")
_IS_DAILY = pl.col("hour_ending").is_null()


def numbered(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `line` as their offer's first line, and their own as `own_line`."""
    return rows.with_columns(own_line="line", line=pl.col("line").min().over(IDENTITY))


def curves(rows: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """The segments among numbered rows, in order. A verified cost given once serves the whole curve."""
    cost = _COST.min().over(OFFER)
    is_within_cap = pl.col("lmp_cap_micros") >= _PRICE
    return (
        rows.with_columns(_COST.fill_null(pl.when(cost == _COST.max().over(OFFER)).then(cost)))
        .filter(_KW.is_not_null() | _PRICE.is_not_null())
        .select(*OFFER, "zone", "csp", "resource", "segment", "own_line", _KW, _PRICE, _COST)
        .join(days, on="operating_day")
        .sort(*OFFER, "segment", "own_line")
        .with_columns(
            segment=pl.int_range(1, pl.len() + 1).over(OFFER),
            may_set_lmp=is_within_cap,
            paid_through_reserves=~is_within_cap,
        )
    )


def gather(
    rows: pl.DataFrame, segments: pl.DataFrame, locations: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """One row per offer, in the order to judge them, with its own `faults` as a list of reasons."""
    hours = hour_table(days["operating_day"])
    last_hours = hours.group_by("operating_day").agg(last_hour=pl.col(HOUR_KEY).max())
    offers = (
        rows.group_by(*IDENTITY, "line")
        .agg(
            pl.col(PARAMETERS).max(),
            pl.col(PARAMETERS).min().name.prefix("least_"),
            lines=pl.col("own_line").sort(),
        )
        .join(_curve_faults(segments), on=OFFER, how="left")
        .join(days, on="operating_day")
        .join(last_hours, on="operating_day")
        .join(hours, on=["operating_day", "hour_ending", "is_duplicate_hour"], how="left")
        .join(known_zones(locations), on="location", how="left")
        .with_columns(due_at=_due_at())
        .pipe(standing_offers.with_made_at)
    )
    faults = _own_faults()
    named = (pl.when(faults.get(reason, reason)).then(pl.lit(reason)) for reason in (*faults, *_CURVE_FAULTS))
    return (
        offers.with_columns(faults=pl.concat_list(named).list.drop_nulls())
        # Within a submission the daily offer comes first, since its updates are measured against it.
        .sort("operating_day", "resource", "made_at", "file_id", ~pl.col("is_standing"), ~_IS_DAILY, "line")
        .with_columns(turn=pl.struct("file_id", "made_at", "is_standing").rle_id())
        .with_columns(is_outdated=standing_offers.is_outdated())
    )


def _due_at() -> pl.Expr:
    """Each offer's deadline. A `both` update may follow the close; a `both` daily offer may not."""
    market = pl.col("market")
    hour = pl.when(_IS_DAILY).then("last_hour").otherwise(HOUR_KEY)
    return (
        pl.when((market == DAY_AHEAD) | (_IS_DAILY & (market == BOTH)))
        .then("bid_close")
        .otherwise(hour - pl.col("update_lead"))
    )


def _own_faults() -> dict[str, pl.Expr]:
    def outside(name: str, least: int, most: int) -> pl.Expr:
        return (pl.col(f"least_{name}") < least) | (pl.col(name) > most)

    return {
        "late": pl.col("submitted_at") > pl.col("due_at"),
        "no_such_hour": pl.col(HOUR_KEY).is_null() & (~_IS_DAILY | pl.col("is_duplicate_hour")),
        "location_outside_zone": pl.col("known_zone") != pl.col("zone"),
        "no_curve": _IS_DAILY & pl.col("segment_count").is_null(),
        "conflicting_values": pl.any_horizontal(
            pl.col(name) != pl.col(f"least_{name}") for name in PARAMETERS
        ),
        "out_of_range": pl.any_horizontal(
            "curve_out_of_range",
            *(outside(name, 0, terms.LARGEST_KW) for name in _VOLUMES),
            *(pl.col(f"least_{name}") < 0 for name in TIMES),
            outside("shutdown_cost_micros", 0, terms.LARGEST_SHUTDOWN_MICROS),
        ),
        "bad_loss_factor": outside("loss_factor_micros", MICROS, terms.LARGEST_LOSS_FACTOR_MICROS),
        "min_above_max": pl.col("economic_min_kw") > pl.col("economic_max_kw"),
        "max_below_min_down": pl.col("max_down_hours") < pl.col("min_down_hours"),
    }


_NEEDS_VERIFYING = pl.col("verification_micros") < _PRICE
_IS_VERIFIED = (pl.col("verification_micros") < _COST).fill_null(False)
# Each is true on a segment that shows the fault. Segments come in order, so the row before is the one below.
_CURVE_FAULTS = {
    "incomplete_segment": _KW.is_null() | _PRICE.is_null(),
    "too_many_segments": pl.col("segment") > pl.col("max_segments"),
    "bad_increment": (_KW <= 0) | (_KW % pl.col("step_kw") != 0),
    "not_monotonic": (pl.col("segment") > 1) & ((_KW.shift() >= _KW) | (_PRICE.shift() > _PRICE)),
    "unverified_cost": _NEEDS_VERIFYING & ~_IS_VERIFIED,
    "above_verified_cost": _NEEDS_VERIFYING & _IS_VERIFIED & (_PRICE > _COST),
}


def _curve_faults(segments: pl.DataFrame) -> pl.DataFrame:
    is_wild = (_KW > terms.LARGEST_KW) | (_PRICE.abs() > terms.LARGEST_PRICE_MICROS)
    return (
        segments.with_columns(**_CURVE_FAULTS, curve_out_of_range=is_wild)
        .group_by(OFFER)
        .agg(pl.col(*_CURVE_FAULTS, "curve_out_of_range").any(), _KW.max(), segment_count=pl.len())
    )
