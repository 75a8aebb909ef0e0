"""Holds each verdict of `dr_offer_results` against the rows that were loaded and the dated parameters."""

import polars as pl

from assets.demand_response import terms
from assets.demand_response.dr_offer_results import dr_offer_results
from assets.demand_response.offers import PARAMETERS
from assets.demand_response.terms import BOTH, OFFER, OFFERER, RESOURCE_DAY, TIMES, day_terms
from intake.kinds.demand_response import RAW_DR_COMMITMENTS, RAW_DR_OFFERS
from intake.pnodes import LOCATIONS, known_zones
from market.calendar import hour_table
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED, REAL_TIME
from market.units import MICROS
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import citations, disagreeing, is_misjudged

HOUR_NAME = ["operating_day", "hour_ending", "is_duplicate_hour"]
IS_DAILY = pl.col("hour_ending").is_null()
BY_THE_CLOSE = (pl.col("submitted_at") <= pl.col("bid_close")).fill_null(True)

_KW, _PRICE, _COST = pl.col("offer_kw"), pl.col("price_micros"), pl.col("verified_cost_micros")
_LINE = pl.format("line {} of file {}", "line", "file_id")


def cited_rows(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The loaded rows that each verdict cites, with their `own_line` and the `named_day` that they give."""
    loaded = inputs[RAW_DR_OFFERS].rename({"line": "own_line", "operating_day": "named_day"})
    return (
        results.select(*OFFER, own_line="lines").explode("own_line").join(loaded, on=["file_id", "own_line"])
    )


def segments_among(rows: pl.DataFrame) -> pl.DataFrame:
    """The cited rows that are segments, each with its own verified cost, or else the offer's only one."""
    only_cost = pl.when(_COST.drop_nulls().n_unique() == 1).then(_COST.max()).over(OFFER)
    return rows.with_columns(_COST.fill_null(only_cost)).filter(pl.coalesce(_KW, _PRICE).is_not_null())


@dr_offer_results.error(pl.format("The offer at {} has no verdict.", _LINE))
def every_row_judged(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every row whose time has come has a verdict, unless it is of a standing offer that was replaced."""
    closes = day_terms(inputs.days, inputs.settings).select("operating_day", "bid_close")
    time, other_time = pl.col("submitted_at"), pl.col("submitted_at_right")
    rows = inputs[RAW_DR_OFFERS].filter((time <= inputs.as_of).fill_null(True))
    standing = (
        rows.filter(pl.col("operating_day").is_null())
        .select(pl.exclude("operating_day"))
        .join(closes, how="cross")
        .filter(BY_THE_CLOSE)
    )
    accepted = results.filter(IS_ACCEPTED, IS_DAILY).join(closes, on="operating_day").filter(BY_THE_CLOSE)
    is_older = (other_time < time).fill_null(time.is_null() & (pl.col("file_id_right") < pl.col("file_id")))
    replaced = standing.join(accepted, on=["operating_day", "resource"]).filter(
        ~pl.col("is_standing") | ~is_older | time.is_null().xor(other_time.is_null())
    )
    owed = (rows.drop_nulls("operating_day"), standing.join(replaced, on=OFFER, how="anti"))
    judged = results.select("operating_day", "file_id", line="lines").explode("line")
    return pl.concat(each.select(*RESOURCE_DAY, "file_id", "line") for each in owed).join(
        judged, on=OFFER, how="anti", maintain_order="left"
    )


@dr_offer_results.error(pl.format("The verdict at {} is not on the offer that was loaded there.", _LINE))
def verdict_cites_its_offer(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every verdict names the day, resource, market, hour and time of the rows that it cites."""
    loaded = cited_rows(results, inputs).select(
        pl.coalesce("named_day", "operating_day").alias("operating_day"),
        *(*OFFERER[1:], "location", "market", *HOUR_NAME[1:], "submitted_at", "file_id", "own_line"),
        pl.col("own_line").min().over(OFFER).alias("line"),
        is_standing=pl.col("named_day").is_null(),
    )
    return disagreeing(results.rename({"lines": "own_line"}).explode("own_line"), loaded)


@dr_offer_results.error(
    pl.format("The verdict on {} at {} does not follow from its rows.", "resource", _LINE)
)
def verdict_is_justified(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """An offer is rejected for each fault that its rows show, and for no reason that the inputs rule out."""
    days, hours = day_terms(inputs.days, inputs.settings), hour_table(inputs.days)
    rows = cited_rows(results, inputs).join(days, on="operating_day")
    shown = [_parameter_faults(rows), _curve_faults(segments_among(rows))]
    market, hour = pl.col("market"), pl.col(HOUR_KEY)
    in_real_time = pl.when(IS_DAILY).then("last_hour").otherwise(hour) - pl.col("update_lead")
    closes = pl.when(IS_DAILY).then(market != REAL_TIME).otherwise(market == DAY_AHEAD)
    due_at = pl.when(closes).then("bid_close").otherwise(in_real_time)
    proved = {name: pl.col(name) for faults in shown for name in faults.columns if name in terms.REASONS} | {
        "late": pl.col("submitted_at") > due_at,
        "no_such_hour": pl.when(IS_DAILY).then("is_duplicate_hour").otherwise(hour.is_null()),
        "location_outside_zone": pl.col("zone") != pl.col("known_zone"),
        "no_curve": IS_DAILY & pl.col("too_many_segments").is_null(),
    }
    clashes = _possible_clashes(inputs)
    possible = {name: pl.col(name) for name in clashes.columns if name in terms.REASONS}
    sections = citations(terms.REASONS).list.unique(maintain_order=True).list.join("; ")
    reached = pl.when(market == BOTH, ~BY_THE_CLOSE).then(pl.lit(REAL_TIME)).otherwise(market)
    return (
        results.join(shown[0], on=OFFER, how="left")
        .join(shown[1], on=OFFER, how="left")
        .join(clashes, on="resource", how="left")
        .join(days, on="operating_day")
        .join(hours, on=HOUR_NAME, how="left")
        .join(hours.group_by("operating_day").agg(last_hour=hour.max()), on="operating_day")
        .join(known_zones(inputs[LOCATIONS]), on="location", how="left")
        .filter(
            is_misjudged(proved, possible)
            | pl.col("due_at").ne_missing(due_at)
            | pl.col("applies_to").ne_missing(pl.when(IS_ACCEPTED).then(reached))
            | pl.col("manual_section").ne_missing(sections)
        )
        .select(*RESOURCE_DAY, "file_id", "line", "status", "reason")
        .sort(OFFER)
    )


def _parameter_faults(rows: pl.DataFrame) -> pl.DataFrame:
    is_wild = pl.any_horizontal(
        _KW > terms.LARGEST_KW,
        _PRICE.abs() > terms.LARGEST_PRICE_MICROS,
        ~pl.col("available_kw", "economic_min_kw", "economic_max_kw").is_between(0, terms.LARGEST_KW),
        ~pl.col("shutdown_cost_micros").is_between(0, terms.LARGEST_SHUTDOWN_MICROS),
        pl.col(TIMES) < 0,
    )
    is_factor = pl.col("loss_factor_micros").is_between(MICROS, terms.LARGEST_LOSS_FACTOR_MICROS)
    return (
        rows.with_columns(is_wild=is_wild)
        .group_by(OFFER)
        .agg(
            out_of_range=pl.col("is_wild").any(),
            bad_loss_factor=~is_factor.all(),
            conflicting_values=pl.any_horizontal(pl.col(PARAMETERS).drop_nulls().n_unique() > 1),
        )
    )


def _curve_faults(segments: pl.DataFrame) -> pl.DataFrame:
    threshold = pl.col("verification_micros")
    allowed = pl.max_horizontal(threshold, _COST)
    return (
        segments.sort("segment", "own_line")
        .group_by(OFFER)
        .agg(
            incomplete_segment=_KW.has_nulls() | _PRICE.has_nulls(),
            too_many_segments=pl.len() > pl.col("max_segments").first(),
            bad_increment=(_KW.min() <= 0) | ((_KW % pl.col("step_kw")).max() > 0),
            not_monotonic=(_KW.diff().min() <= 0) | (_PRICE.diff().min() < 0),
            unverified_cost=((allowed < _PRICE) & (allowed == threshold)).any(),
            above_verified_cost=((allowed < _PRICE) & (allowed > threshold)).any(),
        )
    )


def _possible_clashes(inputs: Inputs) -> pl.DataFrame:
    """For each resource, the reasons that its other offers and its commitments could give."""
    committed = inputs[RAW_DR_COMMITMENTS].filter(pl.col("committed_kw") > 0)["resource"].unique()
    return (
        inputs[RAW_DR_OFFERS]
        .group_by("resource")
        .agg(
            resource_mismatch=pl.any_horizontal(pl.col("csp", "zone", "location").n_unique() > 1),
            min_above_max=pl.col("economic_min_kw").max() > pl.col("economic_max_kw").min(),
            max_below_min_down=pl.col("min_down_hours").max() > pl.col("max_down_hours").min(),
            committed_hour=(pl.col("shutdown_cost_micros") != 0).any(),
        )
        .with_columns(pl.col("committed_hour") & pl.col("resource").is_in(committed.implode()))
    )
