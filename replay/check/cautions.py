"""Accepted bids that their LSE should look at again."""

from datetime import timedelta

import polars as pl

import sql
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from intake.kinds.load import RAW_LSE_LOAD
from market import deadlines
from replay.check.demand_bids import Trial
from warehouse.engine.asset import Dep
from warehouse.engine.sources import Preview
from warehouse.schema import PAIR

FAR_ABOVE_LOAD = 2


def cautions(trial: Trial) -> pl.DataFrame:
    """Return the accepted verdicts, marking bids far above recent load or that rescreening may reject."""
    accepted, preview = trial.verdicts.filter(status="accepted"), trial.preview
    days = sorted({*accepted["operating_day"], *accepted["posting_day"].drop_nulls()})
    limits = preview.rows(Dep(DEMAND_BID_LIMITS, pinned_by=POSTED_LIMITS), days)
    met = limits.select("lse", "zone", "multiplied_kw", "branch", posting_day="operating_day")
    rows = accepted.join(met, on=["lse", "zone", "posting_day"], how="left", maintain_order="left").join(
        limits.select(*PAIR, "posting_time", own_limit_kw="limit_kw"),
        on=PAIR,
        how="left",
        maintain_order="left",
    )
    needs_adder = (
        (pl.col("limit_source") != "exception")
        & (pl.col("branch").fill_null("adder") == "adder")
        & (pl.col("peak_bid_kw") > pl.col("multiplied_kw").fill_null(0))
    )
    recent = _recent_peaks(preview, rows.filter(needs_adder))
    return rows.join(recent, on=PAIR, how="left", maintain_order="left").with_columns(
        is_far_above_load=needs_adder
        & (pl.col("peak_bid_kw") > FAR_ABOVE_LOAD * pl.col("recent_peak_kw").fill_null(0)),
        may_fall=(pl.col("judged_at") < pl.col("posting_time"))
        & (pl.col("peak_bid_kw") > pl.max_horizontal("own_limit_kw", "exception_kw"))
        & preview.settings.rescreen,
    )


def _recent_peaks(preview: Preview, verdicts: pl.DataFrame) -> pl.DataFrame:
    first, _ = deadlines.look_back(preview.settings)
    window = Dep(RAW_LSE_LOAD, (first, -1))
    pairs = verdicts.select(PAIR).unique()
    raw = preview.rows(window, window.days_for(pairs["operating_day"])).join(
        pairs, on=["lse", "zone"], how="semi"
    )
    load = sql.run("views/lse_load", raw_lse_load=raw) if raw.height else raw
    age = pl.col("operating_day") - pl.col("load_day")
    return (
        pairs.join(load.rename({"operating_day": "load_day"}), on=["lse", "zone"])
        .filter(age.is_between(timedelta(1), timedelta(-first)))
        .group_by(PAIR)
        .agg(recent_peak_kw=pl.col("load_kw").max())
    )
