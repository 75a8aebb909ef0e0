"""Verdicts on PRD curves, and the curve in force in each hour (Manual 11, 12.1.2).

A submission is a registration's rows of one file, day and time. It is accepted or rejected whole.
"""

from datetime import date, datetime
from typing import NamedTuple

import polars as pl

from assets.price_responsive.registrations import REGISTRATION_REASONS
from assets.price_responsive.shapes import CURVE_PARAMETERS, SHAPE_FAULTS, hour_curves
from assets.price_responsive.terms import DAY, REGISTRATION_DAY, REGISTRATION_HOUR, day_terms, verdict
from market.calendar import hour_table
from market.reasons import HOUR_KEY, IS_ACCEPTED
from market.settings import Settings

_IS_DEFAULT, _SUBMITTED_AT = pl.col("is_default"), pl.col("submitted_at")
_SUBMISSION_DAY = [DAY, "file_id", "submission"]


class Judged(NamedTuple):
    results: pl.DataFrame
    # Verdicts on the defaults that later ones have replaced, which no longer serve the day.
    superseded: pl.DataFrame
    in_force: pl.DataFrame
    # For each day with a submission stamped after the as-of time: the first such stamp.
    next_submission: dict[date, datetime]


def judge_curves(
    days: list[date],
    segments: pl.DataFrame,
    registrations: pl.DataFrame,
    known_names: pl.Series,
    settings: Settings,
    as_of: datetime,
) -> Judged:
    """Judge the curves. `registrations` has the days' verdicts; `known_names` has every name loaded."""
    curves = hour_curves(segments)
    by_day = _by_day(curves.drop("segments"), day_terms(days, settings), registrations, known_names)
    is_pending = (pl.col("submitted_at") > as_of).fill_null(False)
    pending = by_day.filter(is_pending).group_by(DAY).agg(_SUBMITTED_AT.min())
    made = by_day.filter(~is_pending)
    hours = hour_table(days)
    submissions = _in_order(_verdicts(made, hours))
    named = _hours_named(made, hours).join(
        submissions.select(*_SUBMISSION_DAY, "status", "turn"), on=_SUBMISSION_DAY
    )
    standing = named.filter(IS_ACCEPTED).sort("turn").unique(REGISTRATION_HOUR, keep="last")
    verdicts = (
        submissions.join(_superseded_defaults(named), on=_SUBMISSION_DAY, how="left")
        .join(standing.group_by(_SUBMISSION_DAY).len("hours_in_force"), on=_SUBMISSION_DAY, how="left")
        .with_columns(pl.col("hours_in_force").fill_null(0), line="submission", due_at="bid_close")
        .sort("turn")
    )
    return Judged(
        verdicts.filter(pl.col("is_superseded").is_null()),
        verdicts.filter("is_superseded"),
        _segments_in_force(standing, curves, registrations),
        dict(pending.iter_rows()),
    )


def _by_day(
    curves: pl.DataFrame, days: pl.DataFrame, registrations: pl.DataFrame, known_names: pl.Series
) -> pl.DataFrame:
    """Each curve on each day that it affects, joined to that day's registration and parameters."""
    defaults = curves.filter(_IS_DEFAULT).drop(DAY).join(days, how="cross")
    updates = curves.join(days, on=DAY)
    registered = registrations.select(
        *REGISTRATION_DAY, "provider", "lse", "zone", "is_csp_prd", registration_reason="reason"
    )
    # A default curve is skipped outside its registration's term, but rejected if its name is unknown.
    is_in_use = pl.col("zone").is_not_null() | ~pl.col("registration").is_in(known_names.implode())
    existed = (pl.col("day_end") > _SUBMITTED_AT).fill_null(True)
    return (
        pl.concat([defaults.select(updates.columns), updates])
        .join(registered, on=REGISTRATION_DAY, how="left")
        .filter(~_IS_DEFAULT | (is_in_use & existed))
    )


def _verdicts(curves: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    number, is_second = pl.col("hour_ending"), pl.col("is_duplicate_hour")
    is_on_some_day = pl.when(is_second).then(number.eq_missing(2)).otherwise(number.is_between(1, 24))
    is_on_this_day = pl.col(HOUR_KEY).is_not_null() | (number.is_null() & ~is_second)
    of_an_hour = SHAPE_FAULTS | {
        "no_such_hour": ~pl.when(_IS_DEFAULT).then(is_on_some_day).otherwise(is_on_this_day)
    }
    inherited = pl.col("registration_reason").str.split(",")
    faults = {
        "no_registration": pl.col("zone").is_null(),
        **{name: inherited.list.contains(name) for name in REGISTRATION_REASONS},
        "late": pl.col("bid_close") < _SUBMITTED_AT,
        **{name: pl.col(name) for name in of_an_hour},
    }
    shared = ("registration", "provider", "lse", "zone", "is_csp_prd", "is_default", "submitted_at")
    return (
        curves.join(hours, on=[DAY, "hour_ending", "is_duplicate_hour"], how="left")
        .with_columns(**of_an_hour)
        .with_columns(offending_line=pl.when(pl.any_horizontal(*of_an_hour)).then("curve"))
        .group_by(_SUBMISSION_DAY)
        .agg(
            pl.col(*shared, "bid_close", "registration_reason").first(),
            pl.col(*of_an_hour).any(),
            pl.col("offending_line").min(),
        )
        .with_columns(verdict(faults))
    )


def _in_order(submissions: pl.DataFrame) -> pl.DataFrame:
    """Numbers each `turn`: defaults before updates, then by time, then as loaded.

    An update with no time counts as made at the close. A default with none comes after the defaults loaded
    before it: were it taken as made at the close, no dated revision could ever replace it.
    """
    on_time_default = pl.when(_IS_DEFAULT, pl.col("bid_close") >= _SUBMITTED_AT).then(_SUBMITTED_AT)
    latest_so_far = on_time_default.cum_max().forward_fill().over(REGISTRATION_DAY)
    made_at = _SUBMITTED_AT.fill_null(pl.when(_IS_DEFAULT).then(latest_so_far).otherwise("bid_close"))
    return (
        submissions.sort("file_id", _SUBMITTED_AT.is_not_null(), "submission")
        .with_columns(made_at=made_at)
        .sort(*REGISTRATION_DAY, ~_IS_DEFAULT, "made_at", "file_id", _SUBMITTED_AT.is_null(), "submission")
        .with_row_index("turn")
    )


def _hours_named(curves: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Each submission's curve for each hour that it names. An hour's own curve outranks the all-day one."""
    curves = curves.select(
        *_SUBMISSION_DAY, "registration", "is_default", "curve", "hour_ending", "is_duplicate_hour"
    )
    matches = (
        curves.filter(pl.col("hour_ending").is_null()).join(hours, on=DAY),
        # A default serves every day, so its hour ending 2 also serves the one that autumn repeats.
        curves.filter(_IS_DEFAULT, ~pl.col("is_duplicate_hour")).join(
            hours.filter("is_duplicate_hour"), on=[DAY, "hour_ending"]
        ),
        curves.join(hours, on=[DAY, "hour_ending", "is_duplicate_hour"]),
    )
    kept = (*_SUBMISSION_DAY, "registration", "is_default", "curve", HOUR_KEY)
    named = pl.concat(match.select(kept) for match in matches)
    return named.unique(["file_id", "submission", HOUR_KEY], keep="last")


def _superseded_defaults(named: pl.DataFrame) -> pl.DataFrame:
    """The default curves whose every hour a later, accepted default has replaced."""
    newest = pl.when(IS_ACCEPTED).then("turn").max().over(REGISTRATION_HOUR)
    return (
        named.filter(_IS_DEFAULT)
        .with_columns(is_superseded=(pl.col("turn") < newest).fill_null(False))
        .group_by(_SUBMISSION_DAY)
        .agg(pl.col("is_superseded").all())
        .filter("is_superseded")
    )


def _segments_in_force(
    standing: pl.DataFrame, curves: pl.DataFrame, registrations: pl.DataFrame
) -> pl.DataFrame:
    reaches_mesl = pl.min_horizontal("demand_kw", "max_kw") <= pl.col("mesl_kw")
    lowest_price = pl.when(reaches_mesl).then("price_micros").min().over(REGISTRATION_HOUR)
    return (
        standing.select(DAY, *REGISTRATION_HOUR, "is_default", "file_id", "curve")
        .join(
            registrations.select(*REGISTRATION_DAY, "lse", "zone", "location", "mesl_kw"), on=REGISTRATION_DAY
        )
        .join(curves.select("file_id", "curve", *CURVE_PARAMETERS, "segments"), on=["file_id", "curve"])
        .sort(DAY, *REGISTRATION_HOUR)
        .explode("segments")
        .unnest("segments")
        .with_columns(pl.col("curtailment_price_micros").fill_null(lowest_price))
    )
