"""Lists the missing inputs that leave hours with no estimate, and when each becomes a warning."""

from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from assets.price_responsive.terms import DAY, MISSING_INPUTS
from market.calendar import EASTERN_NAME, INSTANT, day_start, shift
from market.deadlines import day_table
from market.reasons import DAY_AHEAD, HOUR_KEY
from warehouse.engine.asset import Asset, Inputs
from warehouse.schema import LOCATION, LSE, OPERATING_DAY, RULE_VERSION, ZONE, Column, Table, Type, nullable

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
            hours=pl.col(HOUR_KEY).n_unique(),
            first_hour_utc=pl.col(HOUR_KEY).min(),
        )
        .with_columns(due_at=pl.when("is_wanted").then(due_at))
        .sort(_SUBJECT)
    )


def response_gaps(response: pl.DataFrame, emergencies: pl.DataFrame) -> pl.DataFrame:
    """The prices and readings that the response lacks. A bid warns only if its pnode has other prices."""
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


def gap_table(
    name: str, grain: str, missing: tuple[str, ...], *, subjects: Sequence[Table], needed: Sequence[Table]
) -> Table:
    """A table of the hours that the `subjects` have, and the `needed` inputs lack."""
    whose = (
        OPERATING_DAY,
        LSE,
        ZONE,
        nullable("registration", Type.TEXT, "The PRD registration, where one is concerned"),
        LOCATION.optional("The pricing point, where one is concerned"),
    )
    what = (
        Column("missing", Type.TEXT, "What has not been loaded", choices=missing),
        Column("hours", Type.INTEGER, "How many hours lack it"),
        Column("first_hour_utc", Type.HOUR, "Start of the first of them"),
        nullable("due_at", Type.TIME, "When its absence becomes a warning; null if never"),
    )
    hours = dict.fromkeys(f"{table.name}.{HOUR_KEY}" for table in (*subjects, *needed))
    columns = (
        *(c.of(*(f"{table.name}.{c.name}" for table in subjects if c.name in table.names)) for c in whose),
        *(column.of(*hours) for column in what),
    )
    key = ("operating_day", "lse", "zone", "registration", "location", "missing")
    return Table(name, grain, key, (*columns, RULE_VERSION))


def on_days_of(rows: pl.DataFrame, *driving: pl.DataFrame) -> pl.DataFrame:
    """Keep the rows on days that a `driving` table has, so a day's result is the same in any run."""
    days = pl.concat(other.select(DAY).unique() for other in driving)
    return rows.join(days, on=DAY, how="semi")


def check_gaps(asset: Asset, gaps: Table) -> None:
    @asset.error(pl.format("A missing input of {} falls due at the wrong time.", "lse"))
    def gaps_fall_due(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
        """A missing input is due as its day begins, or once it has had time to settle."""
        begins = day_table(inputs.days, inputs.settings).select(DAY, "day_start")
        settled = pl.Series([day_start(shift(day, _DAYS_TO_SETTLE)) for day in inputs.days], dtype=INSTANT)
        due_at = pl.when(pl.col("missing").is_in(_KNOWN_BEFOREHAND)).then("day_start").otherwise("settled")
        return (
            inputs[gaps]
            .join(begins.with_columns(settled=settled), on=DAY, maintain_order="left")
            .filter((pl.col("due_at") != due_at).fill_null(pl.col("registration").is_not_null()))
        )

    @asset.warning(
        pl.format(
            f"{{}} has no figure for {{}} h: load {{}}{{}}. See the view {gaps.name}.",
            pl.coalesce("registration", "lse"),
            "hours",
            pl.col("missing").replace(MISSING_INPUTS),
            pl.format(" at {}", "location").fill_null(""),
        )
    )
    def inputs_loaded(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
        """Every input that an hour needs has been loaded, or is not yet due."""
        return inputs[gaps].filter(pl.col("due_at") <= inputs.as_of)
