"""Economic Demand Response. An invalid offer is a verdict, so errors here are faults in our own results."""

import polars as pl

from assets.declaration import Asset, Check, Evidence
from market.calendar import hour_table
from market.demand_response.audit import audit
from market.demand_response.runs import TIMES
from market.demand_response.schedule import MISSING_PRICES
from market.demand_response.terms import BOTH, DAY_AHEAD, HOUR_START, LOOK_BACK_DAYS, OFFER, day_figures
from warehouse.stages import demand_response
from warehouse.tables.demand_response import (
    DR_AUDIT,
    DR_ESTIMATES,
    DR_OFFER_RESULTS,
    DR_OFFERS_IN_FORCE,
    DR_SCHEDULE,
    RAW_DR_COMMITMENTS,
    RAW_DR_OFFERS,
)

_GROUP = "demand_response"
_WHO = ("operating_day", "zone", "resource")
_LOOK_BACK_HOURS = 24 * LOOK_BACK_DAYS
# For a check whose rows are the offenders themselves.
_NEVER = pl.col("resource").is_null()


def _rows_not_judged(evidence: Evidence) -> pl.DataFrame:
    judged = evidence[DR_OFFER_RESULTS].select("operating_day", "file_id", line="lines").explode("line")
    has_come = (pl.col("submitted_at") <= evidence.inputs.as_of).fill_null(True)
    rows = evidence[RAW_DR_OFFERS].filter(has_come).select(*_WHO, "file_id", "line")
    return rows.join(judged, on=OFFER, how="anti", maintain_order="left")


def _curves_with_deadlines(evidence: Evidence) -> pl.DataFrame:
    """Each hour's deadline is worked out afresh, so that the check does not rest on the verdict's own."""
    due = (
        pl.when(pl.col("market") == DAY_AHEAD)
        .then("bid_close")
        .otherwise(pl.col(HOUR_START) - pl.col("update_lead"))
    )
    verdicts = evidence[DR_OFFER_RESULTS].select(*OFFER, "status", "submitted_at")
    return (
        evidence[DR_OFFERS_IN_FORCE]
        .join(day_figures(evidence.days, evidence.settings), on="operating_day", maintain_order="left")
        .group_by(*_WHO, "file_id", "line", maintain_order=True)
        .agg(due_at=due.min())
        .join(verdicts, on=OFFER, how="left", maintain_order="left")
    )


def _updates_with_no_curve(evidence: Evidence) -> pl.DataFrame:
    updates = (
        evidence[DR_OFFER_RESULTS]
        .filter(status="accepted")
        .select(*_WHO, "hour_ending", "is_duplicate_hour", "applies_to", "file_id", "line")
        .join(
            hour_table(evidence.days),
            on=["operating_day", "hour_ending", "is_duplicate_hour"],
            maintain_order="left",
        )
    )
    curves = evidence[DR_OFFERS_IN_FORCE].select("resource", HOUR_START, applies_to="market")
    served = pl.concat([curves, curves.with_columns(applies_to=pl.lit(BOTH))])
    return updates.join(served, on=served.columns, how="anti", maintain_order="left")


def _breaches_by_the_schedule(evidence: Evidence) -> pl.DataFrame:
    """The schedule is audited as if it had been committed."""
    columns = ("operating_day", HOUR_START, "resource", "zone", "market", "committed_kw")
    made = evidence[DR_SCHEDULE].rename({"reduction_kw": "committed_kw"}).select(columns)
    loaded, operating_day = evidence[RAW_DR_COMMITMENTS].select(columns), pl.col("operating_day")
    breaches = pl.concat(
        audit(
            day,
            pl.concat([loaded.filter(operating_day < day), made.filter(operating_day == day)]),
            evidence[DR_OFFERS_IN_FORCE],
        )
        for day in evidence.days
    )
    # Yesterday's commitment cannot be carried on through hours that are closed, or have no estimate.
    is_excused = (pl.col("opening_down_hours") > 0) & (
        (pl.col("breach") == "min_down") | (pl.col("real_time") == MISSING_PRICES)
    )
    return (
        breaches.join(evidence[DR_ESTIMATES], on=_WHO, how="left", maintain_order="left")
        .filter(~is_excused.fill_null(False))
        .select(*_WHO, HOUR_START, "breach", "details")
    )


_VERDICT_CHECKS = (
    Check(
        "every_row_judged",
        "error",
        "Every row whose time has come belongs to a verdict.",
        _rows_not_judged,
        _NEVER,
        pl.format("Line {} of file {} has no verdict.", "line", "file_id"),
    ),
    Check(
        "in_force_was_accepted",
        "error",
        "Every curve in force was accepted, and came in time for each of its hours.",
        _curves_with_deadlines,
        pl.col("status").eq_missing("accepted") & (pl.col("submitted_at") <= pl.col("due_at")),
        pl.format("{} has a curve in force that was rejected or late.", "resource"),
    ),
    Check(
        "limits_in_order",
        "error",
        "No economic minimum or minimum down time in force exceeds its maximum.",
        DR_OFFERS_IN_FORCE,
        (pl.col("economic_min_kw") <= pl.col("economic_max_kw"))
        & (pl.col("min_down_hours") <= pl.col("max_down_hours")),
        pl.format("{} has a minimum in force above its maximum.", "resource"),
    ),
    Check(
        "update_has_curve",
        "warning",
        "Every accepted hourly update falls on an hour that has a curve.",
        _updates_with_no_curve,
        _NEVER,
        pl.format(
            "The update of {} for hour ending {} has no effect: no curve is in force. Load the daily offer.",
            "resource",
            "hour_ending",
        ),
    ),
    Check(
        "times_within_look_back",
        "warning",
        f"No down or release time is over the {LOOK_BACK_DAYS} days for which commitments are followed.",
        DR_OFFERS_IN_FORCE,
        pl.max_horizontal(TIMES) <= _LOOK_BACK_HOURS,
        pl.format(
            f"{{}} has a down or release time over {_LOOK_BACK_HOURS} hours, which cannot be fully enforced.",
            "resource",
        ),
    ),
)

_SCHEDULE_CHECKS = (
    Check(
        "passes_own_audit",
        "error",
        "The estimated schedule breaches no offer.",
        _breaches_by_the_schedule,
        _NEVER,
        pl.format("The estimated schedule of {} breaches its offer: {}.", "resource", "details"),
    ),
    Check(
        "prices_loaded",
        "warning",
        "Every hour that is open to commitment has an LMP.",
        DR_ESTIMATES,
        (pl.col("day_ahead") != MISSING_PRICES) & (pl.col("real_time") != MISSING_PRICES),
        pl.format(
            "{} has no {} estimate: that market's LMPs at {} are missing or not credible. Load them.",
            "resource",
            pl.when(pl.col("day_ahead") == MISSING_PRICES)
            .then(pl.lit("day-ahead"))
            .otherwise(pl.lit("real-time")),
            "location",
        ),
    ),
)

_AUDIT_CHECKS = (
    Check(
        "commitments_within_offers",
        "warning",
        "No commitment breaches its resource's offer.",
        DR_AUDIT,
        _NEVER,
        pl.format("{}: {}. See the view dr_audit.", "resource", "details"),
    ),
)

ASSETS = (
    Asset(demand_response.OFFERS_INSPECTED, _GROUP),
    Asset(demand_response.VERDICTS, _GROUP, _VERDICT_CHECKS),
    Asset(demand_response.SCHEDULE, _GROUP, _SCHEDULE_CHECKS),
    Asset(demand_response.AUDIT, _GROUP, _AUDIT_CHECKS),
)
