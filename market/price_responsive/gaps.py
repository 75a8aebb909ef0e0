"""The inputs whose absence leaves hours with no estimate, and from when that is worth a warning."""

from datetime import date, datetime

import polars as pl

from market.calendar import EASTERN_NAME
from market.price_responsive.terms import DAY, DAY_AHEAD, HOUR_START

_SUBJECT = [DAY, "lse", "zone", "registration", "location", "missing"]
_OPTIONAL = pl.DataFrame(schema={"registration": pl.String, "location": pl.String})
# Day-ahead results exist before the day begins. Real-time prices and meter data get the whole day after.
_KNOWN_BEFOREHAND = ("day_ahead_price", "award")
_DAYS_TO_SETTLE = 2


def lacking(*cases: tuple[str, pl.DataFrame]) -> pl.DataFrame:
    """One row per subject and missing input. Each case is that input's name, and the hours that lack it."""
    hours = pl.concat(
        [_OPTIONAL, *(rows.with_columns(missing=pl.lit(missing)) for missing, rows in cases)], how="diagonal"
    )
    wait = pl.when(pl.col("missing").is_in(_KNOWN_BEFOREHAND)).then(0).otherwise(_DAYS_TO_SETTLE)
    midnight = (pl.col(DAY) + pl.duration(days=wait)).cast(pl.Datetime("us"))
    due_at = midnight.dt.replace_time_zone(EASTERN_NAME).dt.convert_time_zone("UTC")
    return (
        hours.group_by(_SUBJECT)
        .agg(
            pl.col("is_wanted").any(),
            hours=pl.col(HOUR_START).n_unique(),
            first_hour_utc=pl.col(HOUR_START).min(),
        )
        .with_columns(due_at=pl.when("is_wanted").then(due_at))
        .sort(_SUBJECT)
    )


def response_gaps(response: pl.DataFrame, emergencies: pl.DataFrame) -> pl.DataFrame:
    """A marked bid's price is missed only where its location has others that day."""
    is_priced = pl.col("lmp_micros").is_not_null()
    is_wanted = pl.col("registration").is_not_null() | is_priced.any().over(DAY, "location", "market")
    unpriced = response.with_columns(is_wanted=is_wanted).filter(~is_priced)
    unmetered = emergencies.filter("must_curtail", pl.col("metered_kw").is_null())
    return lacking(
        ("day_ahead_price", unpriced.filter(pl.col("market") == DAY_AHEAD)),
        ("real_time_price", unpriced.filter(pl.col("market") != DAY_AHEAD)),
        ("meter_reading", unmetered.with_columns(is_wanted=True)),
    )


def next_due(gaps: pl.DataFrame, as_of: datetime) -> dict[date, datetime]:
    """For each day with an input that is not yet overdue: when the first will be."""
    waiting = gaps.filter(pl.col("due_at") > as_of)
    return dict(waiting.group_by(DAY).agg(pl.col("due_at").min()).iter_rows())
