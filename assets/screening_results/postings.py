"""When each zone's limits for a day were in force: as computed if the day is not posted, else as posted."""

import polars as pl

from market import deadlines
from market.calendar import INSTANT
from market.settings import Settings

POSTING = ["posting_day", "zone", "posting_revision"]

_NO_TIME = pl.lit(None, INSTANT)


def limits_by_posting(
    computed: pl.DataFrame, posted: pl.DataFrame | None, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the zones' postings, and each LSE's `posted_limit_kw` in them.

    A posting is in force from `since` (null: from its `posting_time`) to `until` (null: for good).
    Revision 0 stands for limits that are computed and not posted. `posted` has every revision.
    """
    rows = computed.select(
        "operating_day", "zone", "lse", "limit_kw", "posting_time",
        revision=pl.lit(0, pl.Int64), posted_at=_NO_TIME, since=_NO_TIME, until=_NO_TIME,
    )  # fmt: skip
    if posted is not None and posted.height:
        unposted = rows.join(posted.select("operating_day").unique(), on="operating_day", how="anti")
        rows = pl.concat([unposted, _really_posted(posted, settings).select(rows.columns)])
    rows = rows.rename(
        {"operating_day": "posting_day", "revision": "posting_revision", "limit_kw": "posted_limit_kw"}
    )
    return rows.drop("lse", "posted_limit_kw").unique(POSTING), rows.select(
        *POSTING, "lse", "posted_limit_kw"
    )


def _really_posted(posted: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each zone's rows in the revisions that posted it, not in those that only carried it over."""
    day, revision = "operating_day", pl.col("revision")
    closes = deadlines.day_table(posted[day].unique(), settings).select(day, "bid_close")
    revisions = (
        posted.group_by(day, "revision")
        .agg(made_at=pl.col("posted_at").max(), is_again=pl.col("repost_reason").null_count() == 0)
        .join(closes, on=day)
        # A posting made after the close corrects a past day, as if it had been the only one.
        .filter(
            (revision == revision.max().over(day))
            | (pl.col("made_at") <= pl.col("bid_close")).all().over(day)
        )
        .sort(day, "revision")
        .with_columns(
            since=pl.when(revision > revision.min().over(day)).then("made_at"),
            until=pl.when("is_again").then("made_at").shift(-1).backward_fill().over(day),
            round=pl.col("is_again").cum_sum().over(day),
        )
    )
    return posted.join(revisions, on=[day, "revision"]).filter(
        revision == revision.min().over(day, "zone", "round")
    )
