"""The Zonal Peak Demand Reference Point, and why a zone has none."""

import polars as pl

import sql
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS
from assets.recent_load_shares import RECENT_LOAD_SHARES, SHARE_COLUMNS, SHARE_WINDOWS
from intake.kinds.load import RAW_ZONE_LOAD
from intake.kinds.terms import CONTRACTS
from market import deadlines
from market.calendar import in_force
from market.zones import MID_ATLANTIC_ZONES, zone_list
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import (
    FLAGS,
    LSE,
    OPERATING_DAY,
    PAIR,
    RULE_VERSION,
    ZONE,
    Column,
    Table,
    Type,
    has_flag,
)

NO_LIMIT_REASONS = {
    "no_load": "no load is loaded for the look-back days",
    "no_lse_load": "no LSE has load in the zone in the look-back days",
    "no_available_day": "no look-back day has the zone's load for every hour together with an LSE's load",
    "single_lse": (
        "only one LSE has load, which would hand it the whole zone; "
        "load PJM's zone load, or list the zone in single_lse_zones"
    ),
    "no_forecast": "no usable forecast for the day was issued by the bid close",
    "only_midatl_forecast": (
        "only the Mid-Atlantic total is forecast; load the zone's own, or set apportion_midatl"
    ),
}


ZONE_POSTINGS = Table(
    "zone_postings",
    "One row per zone and Operating Day with any load or forecast: whether it has limits, and if not, why",
    key=("operating_day", "zone"),
    columns=(
        OPERATING_DAY,
        ZONE,
        Column(
            "no_limit_reason", Type.TEXT, "Null if the zone has limits", True, choices=tuple(NO_LIMIT_REASONS)
        ).of("share_windows.no_share_reason", "peak_load_forecasts.zone"),
        RULE_VERSION,
    ),
)


REFERENCE_POINTS = Table(
    "reference_points",
    "One row per LSE, zone and Operating Day: the Zonal Peak Demand Reference Point",
    key=PAIR,
    columns=(
        OPERATING_DAY,
        LSE.of("recent_load_shares.lse", "contracts.lse"),
        *SHARE_WINDOWS.carried("zone", "basis"),
        *RECENT_LOAD_SHARES.carried(*SHARE_COLUMNS),
        *PEAK_LOAD_FORECASTS.carried(
            "peak_forecast_kw",
            "forecast_issued_at",
            "posting_time",
            "issued_peak_kw",
            "apportion_zone_kw",
            "apportion_region_kw",
        ),
        Column(
            "reference_point_kw", Type.KW, "Share x forecast, rounded down here for reading", minimum=0
        ).of(
            "recent_load_shares.lse_load_kw",
            "recent_load_shares.zone_load_kw",
            "peak_load_forecasts.issued_peak_kw",
            "peak_load_forecasts.apportion_zone_kw",
            "peak_load_forecasts.apportion_region_kw",
        ),
        FLAGS.of(
            "share_windows.flags",
            "share_windows.window_days",
            "peak_load_forecasts.flags",
            "peak_load_forecasts.peak_forecast_kw",
            "recent_load_shares.lse_load_kw",
            "recent_load_shares.zone_load_kw",
        ),
        RULE_VERSION,
        Column("newest_load_day", Type.DAY, "The last day of the share's window", nullable=True).of(
            "share_windows.window_days"
        ),
    ),
)


def _wide(name: str, absent: int) -> pl.Expr:
    return pl.col(name).fill_null(absent).cast(pl.Int128)


# The reference point in kW is exactly this fraction. An LSE with no winning hour has share 0.
POINT_NUMERATOR = (
    pl.min_horizontal(_wide("lse_load_kw", 0), _wide("zone_load_kw", 1)).clip(lower_bound=0)
    * _wide("issued_peak_kw", 0)
    * _wide("apportion_zone_kw", 1)
)

POINT_DENOMINATOR = _wide("zone_load_kw", 1) * _wide("apportion_region_kw", 1)


@daily_asset(
    REFERENCE_POINTS,
    ZONE_POSTINGS,
    deps=[
        Dep(RECENT_LOAD_SHARES),
        Dep(SHARE_WINDOWS, triggers=True),
        Dep(PEAK_LOAD_FORECASTS, triggers=True),
        Dep(CONTRACTS, relevant=lambda rows, day: in_force(rows, day).select("lse", "zone").unique()),
    ],
    group_name="limits",
    code_version="2",
    changes={
        "2": "Flags `stale_load` and `implausible_share`, and adds `newest_load_day`. No figure changes."
    },
)
def reference_points(inputs: Inputs) -> Outcome:
    """Recent Load Share x Peak Daily Load Forecast. Tariff 1.10.1B(b)(1)."""
    zones = {"share_windows": inputs[SHARE_WINDOWS], "peak_load_forecasts": inputs[PEAK_LOAD_FORECASTS]}
    postings = sql.run(
        "reference_points/zone_postings", **zones, mid_atlantic_zones=zone_list(MID_ATLANTIC_ZONES)
    )
    points = sql.run(
        "reference_points/reference_points",
        **zones,
        zone_postings=postings,
        recent_load_shares=inputs[RECENT_LOAD_SHARES],
        contracts=inputs[CONTRACTS],
    )
    rounded_down = (POINT_NUMERATOR // POINT_DENOMINATOR).cast(pl.Int64)
    points = points.with_columns(reference_point_kw=rounded_down, flags=_with_doubts(points, inputs))
    return Outcome({REFERENCE_POINTS: points, ZONE_POSTINGS: postings})


def _with_doubts(points: pl.DataFrame, inputs: Inputs) -> pl.Expr:
    """The zone's flags, with those that cast doubt on the LSE's limit."""
    due = pl.col("operating_day") + pl.duration(days=deadlines.look_back(inputs.settings)[1])
    is_whole_zone = (pl.col("lse_load_kw") >= pl.col("zone_load_kw")) & ~may_be_whole_zone(points, inputs)
    is_tiny_zone = pl.col("zone_load_kw") * 10 < pl.col("peak_forecast_kw")
    flags = pl.concat_list(
        pl.col("flags").str.split(","),
        pl.when(pl.col("newest_load_day") < due).then(pl.lit("stale_load")),
        pl.when(is_whole_zone | is_tiny_zone).then(pl.lit("implausible_share")),
    )
    return flags.list.filter(pl.element() != "").list.sort().list.join(",")


def may_be_whole_zone(points: pl.DataFrame, inputs: Inputs) -> pl.Expr:
    """A zone's only LSE carries all of it, and so may a load area that was taken for an LSE."""
    files = points["load_file_id"].drop_nulls().unique()
    of_areas = inputs.files_with("areas_as_lses", files, kind=RAW_ZONE_LOAD.kind)
    return pl.col("zone").is_in(inputs.settings.single_lse_zones) | pl.col("load_file_id").is_in(of_areas)


@reference_points.error("A reference point exceeds the whole zone's forecast.")
def within_forecast(points: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No reference point exceeds the zone's forecast."""
    return points.filter(pl.col("reference_point_kw") > pl.col("peak_forecast_kw"))


@reference_points.warning(
    pl.format(
        "The load of {} reached the whole zone's, or the zone's is under a tenth of its forecast. "
        "Check the units, and that the zone's load is not one LSE's.",
        "lse",
    )
)
def implausible_share(points: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No LSE carries its whole zone, and no zone's load is under a tenth of its forecast."""
    return points.filter(has_flag("implausible_share")).select(
        *PAIR, "share_hour", "lse_load_kw", "zone_load_kw", "peak_forecast_kw"
    )


@reference_points.warning("The zone has load but no forecast, so it has no limits.")
def load_without_forecast(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every zone with load shares has a forecast."""
    return inputs[ZONE_POSTINGS].filter(
        pl.col("no_limit_reason").is_in(["no_forecast", "only_midatl_forecast"])
    )


@reference_points.warning(
    "Only one LSE has load, so the zone has no limits. Load PJM's zone load, or set single_lse_zones."
)
def single_lse(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No zone's load is the sum over one LSE alone."""
    return inputs[ZONE_POSTINGS].filter(no_limit_reason="single_lse")
