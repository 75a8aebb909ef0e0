"""Reference points and limits, against the shares, the forecasts and the dated parameters."""

import polars as pl

from assets.cross_checks.common import READING, ZONE_DAY, flags, is_floor, wide
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS
from assets.recent_load_shares import RECENT_LOAD_SHARES, SHARE_WINDOWS
from assets.reference_points import REFERENCE_POINTS, ZONE_POSTINGS, may_be_whole_zone, reference_points
from intake.kinds.terms import CONTRACTS
from market import parameters
from market.calendar import covers
from market.flags import MEANINGS
from market.units import KW_PER_MW, MICROS
from market.zones import MID_ATLANTIC, MID_ATLANTIC_ZONES
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing
from warehouse.schema import PAIR, RULE_VERSION, has_flag

_FORECAST = [
    "peak_forecast_kw", "forecast_issued_at", "posting_time",
    "issued_peak_kw", "apportion_zone_kw", "apportion_region_kw",
]  # fmt: skip
_OWN, _ZONE = wide("lse_load_kw"), wide("zone_load_kw")

# The exact reference point in kW is _POINT / _PER.
_POINT = (
    pl.when(_OWN >= _ZONE).then(_ZONE).when(_OWN > 0).then(_OWN).otherwise(0)
    * wide("issued_peak_kw")
    * wide("apportion_zone_kw").fill_null(1)
)
_PER = _ZONE.fill_null(1) * wide("apportion_region_kw").fill_null(1)


@reference_points.error("A zone is not accounted for, or has the wrong reason for having no limits.")
def zones_accounted_for(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each zone with load or a forecast has limits if it has both shares and a peak, or else says why not."""
    peaks = inputs[PEAK_LOAD_FORECASTS]
    own = set(peaks.filter(pl.col("zone") != MID_ATLANTIC).select(ZONE_DAY).rows())
    days_with_total = set(peaks.filter(zone=MID_ATLANTIC)["operating_day"])
    reasons: dict[tuple[object, ...], str | None] = dict.fromkeys(own, "no_load")
    for day, zone, reason in inputs[SHARE_WINDOWS].select(*ZONE_DAY, "no_share_reason").rows():
        has_total = zone in MID_ATLANTIC_ZONES and day in days_with_total
        lack = None if (day, zone) in own else "only_midatl_forecast" if has_total else "no_forecast"
        reasons[day, zone] = reason or lack
    schema = {name: ZONE_POSTINGS.schema[name] for name in (*ZONE_DAY, "no_limit_reason")}
    expected = pl.DataFrame([(*place, reason) for place, reason in reasons.items()], schema, orient="row")
    return disagreeing(inputs[ZONE_POSTINGS], expected)


@reference_points.error("A reference point is missing or unfounded, or misstates its share or forecast.")
def every_holder_has_a_point(points: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the LSEs with a share or a contract have a point, with that share, the peak, and their flags."""
    shares = inputs[RECENT_LOAD_SHARES]
    zones = (
        inputs[SHARE_WINDOWS]
        .lazy()
        .filter(pl.col("no_share_reason").is_null())
        .join(inputs[PEAK_LOAD_FORECASTS].lazy(), on=ZONE_DAY)
        .with_columns(
            flags=pl.format("{},{}", "flags", "flags_right"),
            newest_load_day=pl.col("window_days").list.last(),
        )
    )
    contracted = zones.select(ZONE_DAY).join(inputs[CONTRACTS].lazy(), on="zone")
    holders = pl.concat(
        [shares.lazy().select(PAIR), contracted.filter(covers(pl.col("operating_day"))).select(PAIR)]
    ).unique()
    age = (pl.col("operating_day") - pl.col("newest_load_day")).dt.total_days()
    doubts = {flag: has_flag(flag) for flag in MEANINGS} | {
        "stale_load": age > inputs.settings.load_lag_days,
        "implausible_share": ((_OWN >= _ZONE) & ~may_be_whole_zone(shares, inputs))
        | (wide("peak_forecast_kw") > 10 * _ZONE),
    }
    expected = (
        holders.join(zones, on=ZONE_DAY)
        .join(shares.lazy().select(*PAIR, *READING, "load_share"), on=PAIR, how="left")
        .with_columns(pl.col("load_share").fill_null(0))
        .select(*PAIR, "basis", "load_share", *READING, *_FORECAST, "newest_load_day", flags(doubts))
    )
    return disagreeing(points, expected.collect())


@reference_points.error("A reference point is not the share x the forecast.")
def point_matches_formula(points: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each reference point is the exact share x the exact forecast, rounded down."""
    return points.filter(~is_floor("reference_point_kw", _POINT, _PER))


@demand_bid_limits.error("A limit is missing, has no reference point, or misstates it.")
def every_point_has_a_limit(limits: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the reference points have a limit, which repeats their figures and flags."""
    carried = [name for name in DEMAND_BID_LIMITS.names if name in REFERENCE_POINTS.names]
    points = inputs[REFERENCE_POINTS].filter(pl.col("operating_day").is_in(inputs.days))
    return disagreeing(limits, points.select(carried).drop(RULE_VERSION.name))


@demand_bid_limits.error("A limit does not follow from its reference point and the tariff's parameters.")
def limit_matches_formula(limits: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each limit is the greater branch of its exact point, under the day's parameters, rounded down once."""
    in_force = pl.DataFrame(
        [
            (
                day,
                int(inputs.settings.value(parameters.LIMIT_MULTIPLIER, day) * MICROS),
                int(inputs.settings.value(parameters.LIMIT_ADDER_MW, day) * KW_PER_MW),
            )
            for day in inputs.days
        ],
        ["operating_day", "due_multiplier_micros", "due_adder_kw"],
        orient="row",
    )
    multiplied = _POINT * wide("due_multiplier_micros")
    added, per = (_POINT + wide("due_adder_kw") * _PER) * MICROS, _PER * MICROS
    follows = pl.all_horizontal(
        pl.col("multiplier_micros") == pl.col("due_multiplier_micros"),
        pl.col("adder_kw") == pl.col("due_adder_kw"),
        is_floor("multiplied_kw", multiplied, per),
        is_floor("added_kw", added, per),
        is_floor("limit_kw", pl.when(multiplied > added).then(multiplied).otherwise(added), per),
        (pl.col("branch") == "multiplier") == (multiplied > added),
    )
    formula = [name for name in DEMAND_BID_LIMITS.names if name not in REFERENCE_POINTS.names]
    return (
        limits.select(*PAIR, *formula)
        .join(inputs[REFERENCE_POINTS], on=PAIR, maintain_order="left")
        .join(in_force, on="operating_day", maintain_order="left")
        .filter(~follows)
        .select(*PAIR, "reference_point_kw", *formula, "due_multiplier_micros", "due_adder_kw")
    )
