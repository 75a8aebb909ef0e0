"""Bids and verdicts."""

import polars as pl

from assets.declaration import Asset, Check, Evidence
from market import timeline
from market.screening.reasons import DEMAND_BID_TYPES
from market.screening.submissions import PAIR, SUBMISSION, SUBMISSION_NAME
from warehouse.stages import screening
from warehouse.tables.inputs import RAW_BIDS
from warehouse.tables.screening import ACCEPTED_BIDS, RECEIPTS, SCREENING_RESULTS

_IS_ACCEPTED = pl.col("status") == "accepted"
_LOWEST_LIMIT = pl.min_horizontal("limit_kw", "voluntary_limit_kw")


def _standing_peaks(evidence: Evidence) -> pl.DataFrame:
    """Added up afresh from the accepted bids, so that it does not rest on the screening's own sums."""
    allowed = (
        evidence[SCREENING_RESULTS]
        .filter(_IS_ACCEPTED, "raises_total")
        .group_by(PAIR)
        .agg(limit_kw=_LOWEST_LIMIT.sort_by("sequence").last())
    )
    return (
        evidence[ACCEPTED_BIDS]
        .lazy()
        .group_by(*PAIR, "datetime_beginning_utc")
        .agg(pl.col("bid_kw").sum())
        .group_by(PAIR)
        .agg(peak_standing_kw=pl.col("bid_kw").max())
        .join(allowed.lazy(), on=PAIR, how="left")
        .sort(PAIR)
        .collect()
    )


def _verdicts_with_posting_times(evidence: Evidence) -> pl.DataFrame:
    days = timeline.day_table(evidence.days, evidence.settings).select("operating_day", "posting_time")
    verdicts = evidence[SCREENING_RESULTS].select(*SUBMISSION, "judged_at", "posting_day")
    return verdicts.join(days, on="operating_day", maintain_order="left")


def _receipts_with_results(evidence: Evidence) -> pl.DataFrame:
    now = evidence[SCREENING_RESULTS].select(*SUBMISSION, status_now="status")
    given = evidence[RECEIPTS].select(*SUBMISSION, "status")
    return given.join(now, on=SUBMISSION, how="left", nulls_equal=True, maintain_order="left")


def _submissions_behind_the_record(evidence: Evidence) -> pl.DataFrame:
    bids, given = evidence[RAW_BIDS], evidence[RECEIPTS]
    if given.is_empty():
        return bids.clear()
    judged = evidence[SCREENING_RESULTS].select(*SUBMISSION, file_id="file_ids").explode("file_id")
    return (
        bids.filter(~pl.col("is_retracted"), pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .select(*SUBMISSION, "file_id")
        .unique(maintain_order=True)
        .with_columns(SUBMISSION_NAME)
        .join(given, on=PAIR, how="semi", maintain_order="left")
        .join(
            timeline.day_table(evidence.days, evidence.settings).select("operating_day", "bid_close"),
            on="operating_day",
            maintain_order="left",
        )
        .filter(pl.coalesce("submitted_at", "bid_close") <= evidence.inputs.as_of)
        .join(
            judged.with_columns(is_judged=True),
            on=[*SUBMISSION, "file_id"],
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
    )


ASSETS = (
    Asset(
        screening.BID_INSPECTION,
        "inputs",
        (
            Check(
                "priced_segments",
                "error",
                "Every price-sensitive segment has a price.",
                RAW_BIDS,
                (pl.col("bid_type") != "price_sensitive")
                | (pl.col("bid_kw") == 0)
                | pl.col("price_micros").is_not_null(),
                "A price-sensitive segment has no price. Retract its file.",
            ),
        ),
    ),
    Asset(
        screening.SCREENING,
        "screening",
        (
            Check(
                "accepted_within_limit",
                "error",
                "No submission that raised a total was accepted over the limit then in force.",
                SCREENING_RESULTS,
                ~(_IS_ACCEPTED & pl.col("raises_total"))
                | (pl.col("peak_bid_kw") <= _LOWEST_LIMIT.fill_null(0)),
                "A submission was accepted over its limit.",
            ),
            Check(
                "standing_within_limit",
                "error",
                "The bids that stand add up to no more than the limit under which they were last raised.",
                _standing_peaks,
                pl.col("peak_standing_kw") <= pl.col("limit_kw").fill_null(0),
                "The bids that stand exceed their limit.",
            ),
            Check(
                "reason_matches_status",
                "error",
                "A verdict has a reason exactly when it is a rejection.",
                SCREENING_RESULTS,
                pl.col("reason").is_null() == _IS_ACCEPTED,
                "A verdict and its reason disagree.",
            ),
            Check(
                "receipts_hold",
                "error",
                "Every verdict given in a receipt is unchanged.",
                _receipts_with_results,
                pl.col("status").eq_missing(pl.col("status_now")),
                "A verdict differs from its receipt.",
            ),
            Check(
                "behind_the_record",
                "warning",
                "No submission was loaded after a later one had its receipt.",
                _submissions_behind_the_record,
                pl.col("is_judged").is_not_null(),
                pl.format(
                    "{} of {} predates a final verdict, so it shows only in `diff`.", "submission_id", "lse"
                ),
            ),
            Check(
                "older_posting",
                "warning",
                "Bids made once the day's posting was due were judged against it.",
                _verdicts_with_posting_times,
                (pl.col("judged_at") < pl.col("posting_time"))
                | (pl.col("posting_day") == pl.col("operating_day")),
                "The day had no posting for the zone in time, so an earlier day's limit was used.",
            ),
        ),
    ),
)
