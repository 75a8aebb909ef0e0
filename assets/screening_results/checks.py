"""The checks on verdicts and on the bids that stand."""

import polars as pl

from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.submissions import SUBMISSION, SUBMISSION_NAME
from assets.screening_results.tables import ACCEPTED_BIDS
from intake.kinds.bids import RAW_BIDS
from market import deadlines
from warehouse.engine.asset import Inputs
from warehouse.schema import PAIR

_IS_ACCEPTED = pl.col("status") == "accepted"
_LOWEST_LIMIT = pl.min_horizontal("limit_kw", "voluntary_limit_kw")


@screening_results.error("A submission was accepted over its limit.")
def accepted_within_limit(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No submission that raised a total was accepted over the limit then in force."""
    return verdicts.filter(_IS_ACCEPTED, "raises_total", pl.col("peak_bid_kw") > _LOWEST_LIMIT.fill_null(0))


@screening_results.error("The bids that stand exceed their limit.")
def standing_within_limit(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The bids that stand add up to no more than the limit under which they were last raised."""
    allowed = (
        verdicts.filter(_IS_ACCEPTED, "raises_total")
        .group_by(PAIR)
        .agg(limit_kw=_LOWEST_LIMIT.sort_by("sequence").last())
    )
    # Added up again from the accepted bids, so that the check does not rest on the rule's own sums.
    hours = inputs[ACCEPTED_BIDS].select(*PAIR, "datetime_beginning_utc", "bid_kw")
    if hours.drop("bid_kw").hash_rows().n_unique() < hours.height:
        hours = hours.group_by(*PAIR, "datetime_beginning_utc").sum()
    return (
        hours.lazy()
        .group_by(PAIR)
        .agg(peak_standing_kw=pl.col("bid_kw").max())
        .join(allowed.lazy(), on=PAIR, how="left")
        .filter(pl.col("peak_standing_kw") > pl.col("limit_kw").fill_null(0))
        .sort(PAIR)
        .collect()
    )


@screening_results.warning(
    pl.format("{} of {} predates a final verdict, so it shows only in `diff`.", "submission_id", "lse")
)
def behind_the_record(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No submission was loaded after a later one had its receipt."""
    bids, given = inputs[RAW_BIDS], inputs[RECEIPTS]
    if given.is_empty():
        return bids.clear()
    judged = verdicts.select(*SUBMISSION, file_id="file_ids").explode("file_id")
    closes = deadlines.day_table(inputs.days, inputs.settings).select("operating_day", "bid_close")
    return (
        bids.filter(~pl.col("is_retracted"), pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .select(*SUBMISSION, "file_id")
        .unique(maintain_order=True)
        .with_columns(SUBMISSION_NAME)
        .join(given, on=PAIR, how="semi", maintain_order="left")
        .join(closes, on="operating_day", maintain_order="left")
        .filter(pl.coalesce("submitted_at", "bid_close") <= inputs.as_of)
        .join(judged, on=[*SUBMISSION, "file_id"], how="anti", nulls_equal=True, maintain_order="left")
    )


@screening_results.warning("The day had no posting for the zone in time, so an earlier day's limit was used.")
def older_posting(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Bids made once the day's posting was due were judged against it."""
    days = deadlines.day_table(inputs.days, inputs.settings).select("operating_day", "posting_time")
    return (
        verdicts.select(*SUBMISSION, "judged_at", "posting_day")
        .join(days, on="operating_day", maintain_order="left")
        .filter(
            pl.col("judged_at") >= pl.col("posting_time"), pl.col("posting_day") != pl.col("operating_day")
        )
    )
