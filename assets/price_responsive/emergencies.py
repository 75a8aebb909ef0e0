"""Curtailment of committed PRD to its Maximum Emergency Service Level (Manual 11, 12.1.4)."""

import polars as pl

from assets.price_responsive.terms import DAY, REGISTRATION_HOUR
from market.clearing import with_lmp
from market.reasons import IS_ACCEPTED, REAL_TIME


def emergency_response(
    emergencies: pl.DataFrame,
    registrations: pl.DataFrame,
    in_force: pl.DataFrame,
    prices: pl.DataFrame,
    meters: pl.DataFrame,
) -> pl.DataFrame:
    """One row per committed registration and hour of emergency in its zone. What is unknown stays null."""
    committed = registrations.filter(IS_ACCEPTED, "committed").select(
        DAY, "registration", "provider", "lse", "zone", "location", "mesl_kw"
    )
    called = (
        committed.join(emergencies.rename({"zone": "emergency_zone"}), on=DAY)
        .filter((pl.col("emergency_zone") == pl.col("zone")).fill_null(True))
        .sort("file_id", "line")
        .group_by(REGISTRATION_HOUR)
        .agg(
            pl.exclude("emergency_action").first(),
            emergency_actions=pl.col("emergency_action").unique().sort().str.join(","),
        )
    )
    curves = in_force.select(*REGISTRATION_HOUR, "max_kw", "curtailment_price_micros").unique()
    readings = meters.select(*REGISTRATION_HOUR, "metered_kw", meter_file_id="file_id", meter_line="line")
    must_curtail = pl.col("lmp_micros") >= pl.col("curtailment_price_micros")
    above_mesl = (pl.col("metered_kw") - pl.col("mesl_kw")).clip(lower_bound=0)
    return (
        with_lmp(called, prices, REAL_TIME)
        .join(curves, on=REGISTRATION_HOUR, how="left")
        .join(readings, on=REGISTRATION_HOUR, how="left")
        .with_columns(
            must_curtail=must_curtail,
            response_kw=pl.col("max_kw") - pl.col("metered_kw"),
            shortfall_kw=pl.when(must_curtail).then(above_mesl).when(~must_curtail).then(0),
        )
        .sort(DAY, *REGISTRATION_HOUR)
    )
