"""What became of each LSE's bids in a zone and day, beside the load that it really had."""

import polars as pl

from assets.screening_results.submissions import IS_RESCREEN
from assets.screening_results.verdicts import EXCEEDED_LIMIT
from replay.backtest.hours import energy_above
from warehouse.schema import PAIR

# The columns of PJM's table of sample days, and two more so that a row adds up.
CATEGORIES = (
    "accepted",
    "rejected_load_within",
    "rejected_load_over",
    "no_basis",
    "rejected_load_unknown",
    "rejected_other",
)
# The only reasons that depend on the multiplier and the adder.
IS_OVER_LIMIT = pl.col("reason").is_in(["over_limit", "limit_lowered"]).fill_null(False)

_REASON, _LIMIT = pl.col("reason"), pl.col("limit_kw")
_CATEGORY = (
    pl.when(_REASON.is_null())
    .then(pl.lit("accepted"))
    .when((_REASON == "no_basis") | (IS_OVER_LIMIT & _LIMIT.is_null()))
    .then(pl.lit("no_basis"))
    .when(~IS_OVER_LIMIT)
    .then(pl.lit("rejected_other"))
    .when(pl.col("actual_peak_kw") > _LIMIT)
    .then(pl.lit("rejected_load_over"))
    .when("has_all_load")
    .then(pl.lit("rejected_load_within"))
    .otherwise(pl.lit("rejected_load_unknown"))
)


def outcomes(verdicts: pl.DataFrame, actuals: pl.DataFrame, lone: pl.DataFrame) -> pl.DataFrame:
    """One row per LSE, zone and day, by its last verdict that was not late. `verdicts` come in their order.

    `is_bound` marks those in which the limit rejected anything at all, and `lacked_basis` its absence.
    `lone` has the excess of the submissions that were condensed.
    """
    rows, is_accepted = verdicts.with_row_index("row"), _REASON.is_null()
    row = pl.col("row")
    is_verdict = ~(IS_RESCREEN & is_accepted)
    places = (
        rows.select(
            "pair",
            on_time=pl.when(is_verdict & _REASON.ne_missing("late")).then(row),
            last=pl.when(is_verdict).then(row),
            taken=pl.when(is_accepted).then(row),
            fell=pl.when(_REASON == "limit_lowered").then(row),
            is_bound=IS_OVER_LIMIT,
            lacked_basis=_REASON.eq_missing("no_basis"),
        )
        .group_by("pair")
        .max()
    )
    stands = pl.when((pl.col("taken") > pl.col("fell")).fill_null(True)).then("taken")
    chosen = places.select("is_bound", "lacked_basis", counted=pl.coalesce("on_time", "last"), stands=stands)
    counted = (
        verdicts.select(*PAIR, "submission_id", "reason", "peak_bid_kw", "limit_kw", "voluntary_limit_kw")[
            chosen["counted"]
        ]
        .with_columns(
            chosen["is_bound"],
            chosen["lacked_basis"],
            standing_kw=verdicts["hourly_kw"].gather(chosen["stands"]),
        )
        .join(actuals, on=PAIR, how="left")
        .join(lone, on=PAIR, how="left")
    )
    return counted.select(
        *PAIR,
        "submission_id",
        "reason",
        "peak_bid_kw",
        "is_bound",
        "lacked_basis",
        category=_CATEGORY,
        limit_kw=pl.when(_LIMIT.is_not_null()).then(EXCEEDED_LIMIT),
        actual_peak_kw="actual_peak_kw",
        let_through_kwh=pl.when(pl.col("standing_kw").arr.max() > 0)
        .then(pl.coalesce("lone_excess_kwh", energy_above(counted["standing_kw"], counted["actual_kw"])))
        .otherwise(0),
    )


def tally(rows: pl.DataFrame) -> pl.DataFrame:
    """Outcomes added up by day."""
    return rows.group_by("operating_day").agg(
        pl.len().cast(pl.Int64).alias("total"),
        *((pl.col("category") == name).sum().cast(pl.Int64).alias(name) for name in CATEGORIES),
        pl.col("let_through_kwh").sum(),
    )


def load_against_limits(limits: pl.DataFrame) -> pl.DataFrame:
    """Return by day how often actual load exceeded the day's own limit, and the room left under it."""
    room = _LIMIT - pl.col("actual_peak_kw").clip(lower_bound=0)
    return (
        limits.filter(pl.col("has_all_load") | (room < 0))
        .group_by("operating_day")
        .agg(
            with_load=pl.len().cast(pl.Int64),
            load_over_limit=(room < 0).sum().cast(pl.Int64),
            room_kw=room.clip(lower_bound=0).sum(),
        )
    )
