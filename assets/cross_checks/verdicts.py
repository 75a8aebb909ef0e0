"""Verdicts, rejected hours and standing bids, against the bids and the limits.

Each verdict is judged given those before it, so all are right if each is. A final one must equal its receipt.
"""

import polars as pl

import sql
from assets.cross_checks.common import HOUR
from assets.cross_checks.replay import loaded, replay
from assets.demand_bid_limits import DEMAND_BID_LIMITS, formula_table
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.postings import limits_by_posting
from assets.screening_results.submissions import IS_RESCREEN, SUBMISSION
from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS, SCREENING_RESULTS
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from market import deadlines, parameters
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing, unmatched
from warehouse.schema import PAIR, RULE_VERSION

_VERDICT = [*PAIR, "sequence"]
_PEAK, _RAISES, _REASON = pl.col("replayed_peak_kw"), pl.col("replayed_raise"), pl.col("reason")


@screening_results.error("A verdict differs from its receipt.")
def receipts_hold(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every verdict given in a receipt is unchanged."""
    return unmatched(inputs[RECEIPTS], verdicts.drop(RULE_VERSION.name))


@screening_results.error("A verdict is missing, answers nothing, or is out of its order.")
def every_submission_has_a_verdict(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the submissions and rescreenings that are due have a verdict, in the order of their times."""
    batches, postings = inputs.shared(loaded).batches, inputs.shared(_postings)[0]
    files = batches.group_by(*SUBMISSION, "file_id", "is_retracted").agg(pl.col("line").min())
    due = sql.run(
        "cross_checks/due_verdicts",
        files=files.with_columns(
            is_arrival=pl.col("file_id").is_in(inputs.files_with("arrival", files["file_id"].unique())),
            untimed_file=pl.when(pl.col("submitted_at").is_null()).then("file_id"),
        ),
        receipts=inputs[RECEIPTS],
        postings=postings if inputs.settings.rescreen else postings.clear(),
        days=deadlines.day_table(inputs.days, inputs.settings).select("operating_day", "bid_close"),
        clock=pl.DataFrame({"as_of": [inputs.as_of]}),
    )
    return disagreeing(_not_final(verdicts, inputs), due)


@screening_results.error("A verdict was given against another limit than the one in force.")
def limit_was_in_force(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each verdict names the posting, exception and voluntary limit of its time, and the limit they give."""
    return disagreeing(_not_final(verdicts, inputs), inputs.shared(_terms).drop("lacks_contract"))


@screening_results.error("A verdict misstates the total of the bids that it judged.")
def totals_match_bids(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each verdict's peak, and whether it raises a total, follow from its bids and those that stood."""
    return (
        _not_final(inputs.shared(replay).verdicts, inputs)
        .filter((pl.col("peak_bid_kw") != _PEAK) | (pl.col("raises_total") != _RAISES))
        .select(*_VERDICT, "submission_id", "peak_bid_kw", _PEAK, "raises_total", _RAISES)
    )


@screening_results.error("A submission was rejected without cause, or accepted in spite of one.")
def reason_matches_status(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A verdict is a rejection just when its bids, time and terms give a reason, and names the first."""
    limit, made = pl.col("limit_kw"), pl.col("submitted_at")
    causes = {
        "late": made > pl.col("bid_close"),
        "too_early": made < pl.col("bid_opening"),
        "invalid_bid": pl.col("is_invalid"),
        "no_contract": pl.col("lacks_contract"),
        "no_basis": limit.is_null(),
        "over_limit": _RAISES & (limit < _PEAK),
        "over_voluntary_limit": _RAISES & (pl.col("voluntary_limit_kw") < _PEAK),
    }
    first = pl.coalesce(pl.when(holds).then(pl.lit(reason)) for reason, holds in causes.items())
    lowered = pl.when(limit.fill_null(0) < _PEAK).then(pl.lit("limit_lowered"))
    due = pl.col("due_reason")
    return (
        inputs.shared(replay)
        .verdicts.drop("limit_kw", "voluntary_limit_kw")
        .join(inputs.shared(_terms), on=_VERDICT, maintain_order="left")
        .with_columns(due_reason=pl.when(IS_RESCREEN).then(lowered).otherwise(first))
        .filter(_REASON.ne_missing(due) | (due.is_null() != (pl.col("status") == "accepted")))
        .select(*_VERDICT, "submission_id", "status", _REASON, due, _PEAK, limit)
    )


@screening_results.error("The hours shown for a rejection are not those of its bids.")
def rejected_hours_match_bids(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the rejections list their hours, each with its total and its excess over the limit broken."""
    done = inputs.shared(replay)
    broken = (
        pl.when(_REASON.is_in(["over_limit", "limit_lowered"]))
        .then(pl.col("limit_kw").fill_null(0))
        .when(reason="over_voluntary_limit")
        .then("voluntary_limit_kw")
    )
    expected = done.rejected_hours.join(done.verdicts, on="event").select(
        *_VERDICT,
        "submission_id",
        "reason",
        "bid_kw",
        (pl.col("day_start") + pl.duration(hours="hour")).alias(HOUR),
        limit_kw=broken,
        excess_kw=pl.max_horizontal(pl.col("bid_kw") - broken, 0).cast(pl.Int64),
    )
    return disagreeing(inputs[REJECTED_HOURS], expected)


@screening_results.error("The bids that stand are not those that the verdicts leave.")
def standing_bids_match_verdicts(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the accepted bids that nothing replaced or cancelled stand, each as it was loaded."""
    return disagreeing(inputs[ACCEPTED_BIDS], inputs.shared(replay).standing)


def _not_final(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    return verdicts.join(inputs[RECEIPTS], on=_VERDICT, how="anti", maintain_order="left")


def _postings(inputs: Inputs) -> tuple[pl.DataFrame, pl.DataFrame]:
    return limits_by_posting(inputs[DEMAND_BID_LIMITS], inputs[POSTED_LIMITS], inputs.settings)


def _terms(inputs: Inputs) -> pl.DataFrame:
    """What held for each verdict that is not final."""
    postings, posted_limits = inputs.shared(_postings)
    lives = [inputs.settings.value(parameters.POSTING_LIFE_HOURS, day) for day in inputs.days]
    return sql.run(
        "cross_checks/terms_in_force",
        verdicts=_not_final(inputs[SCREENING_RESULTS], inputs).select(*_VERDICT, "judged_at"),
        days=formula_table(inputs.days, inputs.settings).with_columns(life_hours=pl.Series(lives)),
        postings=postings,
        posted_limits=posted_limits,
        exceptions=inputs[EXCEPTIONS],
        contracts=inputs[CONTRACTS],
        voluntary_limits=inputs[VOLUNTARY_LIMITS],
    )
