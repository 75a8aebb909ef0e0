"""Holds the verdicts on curves, and the curves in force, against the rows that were loaded."""

import polars as pl

from assets.price_responsive.prd_curve_results import (
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    prd_curve_results,
)
from assets.price_responsive.registrations import REGISTRATION_REASONS
from assets.price_responsive.shapes import CURVE_PARAMETERS
from assets.price_responsive.terms import (
    DAY,
    HOURS,
    REASONS,
    REGISTRATION_DAY,
    REGISTRATION_HOUR,
    WHO,
    day_terms,
)
from intake.kinds.price_responsive import RAW_PRD_CURVES
from market.calendar import hour_table
from market.reasons import HOUR_KEY, IS_ACCEPTED
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import citations, disagreeing, gives, is_misjudged

_TIME, _PRICE, _DEMAND = pl.col("submitted_at"), pl.col("price_micros"), pl.col("demand_kw")
_IS_DEFAULT, _NUMBER = pl.col("is_default"), pl.col("hour_ending")
_VERDICT = [DAY, "file_id", "line"]
_HOUR_NAME = ["hour_ending", "is_duplicate_hour"]
_LINE = pl.format("line {} of file {}", "line", "file_id")


@prd_curve_results.error(pl.format("The curve at {} has no verdict.", _LINE))
def every_update_judged(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every curve whose time has come has a verdict, unless it is a default that was replaced."""
    sent = (
        _loaded(inputs)
        .filter((inputs.as_of >= _TIME).fill_null(True), pl.col("line") == pl.col("own_line"))
        .select("named_day", "registration", "submitted_at", "file_id", "line")
    )
    defaults = (
        sent.filter(pl.col("named_day").is_null())
        .join(inputs[PRD_REGISTRATION_RESULTS].select(REGISTRATION_DAY), on="registration")
        .join(day_terms(inputs.days, inputs.settings), on=DAY)
        .filter((pl.col("day_end") > _TIME).fill_null(True))
    )
    other_time = pl.col("submitted_at_right")
    is_newer = (other_time >= _TIME).fill_null(
        pl.coalesce(_TIME, other_time).is_not_null() | (pl.col("file_id_right") > pl.col("file_id"))
    )
    replaced = defaults.join(results.filter(IS_ACCEPTED, _IS_DEFAULT), on=REGISTRATION_DAY).filter(is_newer)
    owed = (
        sent.drop_nulls("named_day").rename({"named_day": DAY}),
        defaults.join(replaced, _VERDICT, "anti"),
    )
    return (
        pl.concat(rows.select(*_VERDICT, "registration") for rows in owed)
        .join(results, on=_VERDICT, how="anti")
        .sort(_VERDICT)
    )


@prd_curve_results.error(pl.format("The verdict at {} is not on the curve that was loaded there.", _LINE))
def verdict_cites_its_curve(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every verdict names the day, time and registration of the rows that it cites, and its true deadline."""
    registered = ("provider", "lse", "zone", "is_csp_prd")
    loaded = (
        _cited(results, inputs)
        .unique(_VERDICT)
        .with_columns(pl.coalesce("named_day", DAY).alias(DAY))
        .join(
            inputs[PRD_REGISTRATION_RESULTS].select(*REGISTRATION_DAY, *registered), REGISTRATION_DAY, "left"
        )
        .select(*_VERDICT, "registration", *registered, "is_default", "submitted_at", due_at="bid_close")
    )
    return disagreeing(results, loaded)


@prd_curve_results.error(pl.format("The verdict on the curve at {} does not follow from its rows.", _LINE))
def verdict_is_justified(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A curve is rejected for each fault that its rows or its registration show, and for no other."""
    is_second, cap = pl.col("is_duplicate_hour"), pl.col("offer_cap_micros")
    is_no_hour = (
        pl.when(_NUMBER.is_null())
        .then(is_second)
        .when(_IS_DEFAULT)
        .then(~_NUMBER.is_between(1, 24) | (is_second & (_NUMBER != 2)))
        .otherwise(pl.col(HOUR_KEY).is_null())
    )
    faults = {
        "too_many_segments": pl.len() > pl.col("max_segments").first(),
        "not_monotonic": (_DEMAND.cum_min() < _DEMAND).any(),
        "above_offer_cap": ((cap < _PRICE) | (cap < pl.col("curtailment_price_micros"))).any(),
        "min_above_max": pl.col("min_kw").first() > pl.col("max_kw").first(),
        "negative_mw": pl.any_horizontal(pl.col("demand_kw", "min_kw", "max_kw").min() < 0),
        "bad_response_rate": pl.col("response_kw_per_minute").drop_nulls().first() <= 0,
        "conflicting_parameters": pl.any_horizontal(pl.col(CURVE_PARAMETERS).drop_nulls().n_unique() > 1),
        "no_such_hour": is_no_hour.any(),
    }
    shown = (
        _cited(results, inputs)
        .join(hour_table(inputs.days), on=[DAY, *_HOUR_NAME], how="left")
        .sort(_PRICE, -_DEMAND, "segment")
        .group_by(*_VERDICT, *_HOUR_NAME)
        .agg(pl.col("own_line").min(), **faults)
        .group_by(_VERDICT)
        .agg(pl.col(*faults).any(), first_fault=pl.col("own_line").filter(pl.any_horizontal(*faults)).min())
    )
    inherited = inputs[PRD_REGISTRATION_RESULTS].select(
        *REGISTRATION_DAY, *(gives(name).alias(name) for name in REGISTRATION_REASONS), is_registered=True
    )
    proved = {name: pl.col(name) for name in (*faults, *REGISTRATION_REASONS)} | {
        "no_registration": pl.col("is_registered").is_null(),
        "late": pl.col("due_at") < _TIME,
    }
    return (
        results.join(shown, on=_VERDICT, how="left")
        .join(inherited, on=REGISTRATION_DAY, how="left")
        .filter(
            is_misjudged(proved)
            | pl.col("offending_line").ne_missing(pl.col("first_fault"))
            | pl.col("citation").ne_missing(citations(REASONS).list.join("; "))
        )
        .select(*WHO, "file_id", "line", "status", "reason")
        .sort(_VERDICT)
    )


@prd_curve_results.error(pl.format("The curves in force for {} do not match its verdicts.", "registration"))
def in_force_was_accepted(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each hour has every segment of the last curve accepted for it, as loaded, and nothing else."""
    terms = inputs[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED)
    curve = [*_VERDICT, *_HOUR_NAME]
    reaches_mesl = (pl.col("mesl_kw") >= _DEMAND) | (pl.col("mesl_kw") >= pl.col("max_kw"))
    rows = (
        _cited(results.filter(IS_ACCEPTED), inputs)
        .join(terms.select(*REGISTRATION_DAY, "lse", "zone", "location", "mesl_kw"), on=REGISTRATION_DAY)
        .with_columns(pl.col(CURVE_PARAMETERS).max().over(curve))
        .with_columns(
            pl.col("available").fill_null(True),
            pl.col("curtailment_price_micros").fill_null(
                pl.when(reaches_mesl).then(_PRICE).min().over(curve)
            ),
        )
    )
    last = _last_for_each_hour(rows.unique(curve), inputs).select(*curve, HOUR_KEY)
    segments = last.join(rows, on=curve, nulls_equal=True)
    names = [name for name in PRD_CURVES_IN_FORCE.names if name not in ("line", "rule_version")]
    counted = results.select(*WHO, "file_id", "line").join(
        last.group_by(_VERDICT).agg(HOURS.alias("hours_in_force")), on=_VERDICT, how="left"
    )
    wrong = (
        disagreeing(inputs[PRD_CURVES_IN_FORCE], segments.select(*names, line="own_line")),
        disagreeing(results, counted.with_columns(pl.col("hours_in_force").fill_null(0))),
    )
    return pl.concat(each.select(*WHO, "file_id", "line") for each in wrong)


@prd_curve_results.error(pl.format("{} has a curve in force that should have been rejected.", "registration"))
def in_force_is_well_formed(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No curve in force rises with price, exceeds the offer cap or has too many segments."""
    return (
        inputs[PRD_CURVES_IN_FORCE]
        .sort(*REGISTRATION_HOUR, "price_micros", -pl.col("demand_kw"))
        .group_by(*WHO, HOUR_KEY, maintain_order=True)
        .agg(
            pl.col("price_micros").max(),
            segments=pl.len(),
            rises=(pl.col("demand_kw").diff() > 0).any(),
        )
        .join(day_terms(inputs.days, inputs.settings), on=DAY, maintain_order="left")
        .filter(
            pl.col("rises")
            | (pl.col("price_micros") > pl.col("offer_cap_micros"))
            | (pl.col("segments") > pl.col("max_segments"))
        )
    )


def _loaded(inputs: Inputs) -> pl.DataFrame:
    """The rows, with their `own_line` and `named_day`. `line` is the first of their submission."""
    return (
        inputs[RAW_PRD_CURVES]
        .with_columns(
            own_line="line",
            line=pl.col("line").min().over("file_id", "registration", DAY, "submitted_at"),
            is_default=pl.col(DAY).is_null(),
        )
        .rename({DAY: "named_day"})
    )


def _cited(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each verdict's rows, with its day's parameters."""
    days = day_terms(inputs.days, inputs.settings)
    return results.select(_VERDICT).join(_loaded(inputs), on=["file_id", "line"]).join(days, on=DAY)


def _last_for_each_hour(curves: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Of these accepted curves, the one that serves each registration's hour."""
    timed = (
        inputs[RAW_PRD_CURVES]
        .filter(pl.col(DAY).is_null(), inputs.as_of >= _TIME)
        .select("registration", earlier_file="file_id", earlier_time="submitted_at")
        .unique()
    )
    # A default with no time comes just after the on-time defaults loaded before it.
    follows = (
        curves.filter(_IS_DEFAULT, _TIME.is_null())
        .join(timed, on="registration")
        .filter(pl.col("earlier_file") < pl.col("file_id"), pl.col("earlier_time") <= pl.col("bid_close"))
        .group_by(_VERDICT)
        .agg(pl.col("earlier_time").max())
    )
    is_second = pl.col("is_duplicate_hour")
    is_named = (pl.col("hour_ending_right") == _NUMBER) & (
        (is_second == pl.col("is_duplicate_hour_right")) | (_IS_DEFAULT & ~is_second)
    )
    made_at = pl.coalesce(_TIME, pl.when(_IS_DEFAULT).then("earlier_time").otherwise("bid_close"))
    return (
        curves.join(follows, on=_VERDICT, how="left")
        .sort(~_IS_DEFAULT, made_at, "file_id", _TIME.is_null(), "line", _NUMBER, is_second)
        .select(*_VERDICT, *_HOUR_NAME, "registration", "is_default")
        .join(hour_table(inputs.days), on=DAY, maintain_order="left")
        .filter(_NUMBER.is_null() | is_named)
        .unique(REGISTRATION_HOUR, keep="last")
    )
