"""What became of each LSE's bids in a zone and day, beside the load that it really had."""

import polars as pl

from market.calendar import MOST_HOURS
from market.screening.submissions import IS_RESCREEN, PAIR
from market.screening.verdicts import EXCEEDED_LIMIT
from market.zones import ZONES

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

_NO_HOURS = pl.lit([None] * MOST_HOURS, pl.Array(pl.Int64, MOST_HOURS))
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


def actual_load(lse_load: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """One row per LSE, zone and day with load. `actual_kw` has each hour's in its place, null if unknown."""
    pairs = (
        lse_load.select(*PAIR, "load_kw", "datetime_beginning_utc")
        .group_by(PAIR)
        .agg("load_kw", "datetime_beginning_utc")
        .join(days.select("operating_day", "day_start", "hours_in_day"), on="operating_day")
    )
    hours = (
        pairs.select(
            "load_kw", "datetime_beginning_utc", "day_start", first=pl.int_range(pl.len()) * MOST_HOURS
        )
        .explode("load_kw", "datetime_beginning_utc")
        .select(
            "load_kw",
            cell=pl.col("first") + (pl.col("datetime_beginning_utc") - pl.col("day_start")).dt.total_hours(),
        )
    )
    cells = pl.repeat(None, pairs.height * MOST_HOURS, dtype=pl.Int64, eager=True)
    return pairs.select(
        *PAIR,
        actual_kw=cells.scatter(hours["cell"], hours["load_kw"]).reshape((pairs.height, MOST_HOURS)),
        actual_peak_kw=pl.col("load_kw").list.max(),
        has_all_load=pl.col("load_kw").list.len() == pl.col("hours_in_day"),
    )


def load_as_bids(lse_load: pl.DataFrame) -> pl.DataFrame:
    """One untimed fixed bid for each hour's load."""
    pnodes = {zone.name: str(zone.pnode) for zone in ZONES.values()}
    return lse_load.select(
        *PAIR,
        "datetime_beginning_utc",
        "line",
        location=pl.col("zone").replace(pnodes),
        bid_type=pl.lit("fixed"),
        segment=pl.lit(1, pl.Int64),
        bid_kw=pl.col("load_kw").clip(lower_bound=0),
        submission_id=pl.lit("actual load"),
        file_id=pl.lit(0, pl.Int64),
        is_retracted=False,
    )


def outcomes(verdicts: pl.DataFrame, actuals: pl.DataFrame) -> pl.DataFrame:
    """One row per LSE, zone and day, by its last verdict that was not late. `verdicts` come in their order.

    `is_bound` marks those in which the limit rejected anything at all, and `lacked_basis` its absence.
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
        let_through_kwh=_energy_above(
            counted["standing_kw"].fill_null(_NO_HOURS), counted["actual_kw"].fill_null(_NO_HOURS)
        ),
    )


def tally(rows: pl.DataFrame) -> pl.DataFrame:
    """Outcomes added up by day."""
    return rows.group_by("operating_day").agg(
        pl.len().cast(pl.Int64).alias("total"),
        *((pl.col("category") == name).sum().cast(pl.Int64).alias(name) for name in CATEGORIES),
        pl.col("let_through_kwh").sum(),
    )


def load_against_limits(limits: pl.DataFrame) -> pl.DataFrame:
    """By day, whatever was bid: how often load exceeded the day's own limit, and the room left above it."""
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


def _energy_above(bid_kw: pl.Series, actual_kw: pl.Series) -> pl.Series:
    """Over the hours whose load is known. Negative load counts as none."""
    bid, actual = (hours.reshape((-1,)) for hours in (bid_kw, actual_kw))
    above = (bid - actual.clip(lower_bound=0)).clip(lower_bound=0).fill_null(0)
    return above.reshape((len(bid_kw), MOST_HOURS)).arr.sum()
