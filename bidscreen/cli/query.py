"""`limits`, `results` and `sql`."""

from datetime import date, datetime

import click

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import LIMITS_IN_FORCE, POSTED_LIMITS
from assets.reference_points import ZONE_POSTINGS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import VERDICTS
from bidscreen.cli.common import (
    DAY,
    as_of_option,
    format_option,
    home_option,
    open_snapshot,
    print_rows,
    row_options,
    say,
    warn_if_stale,
    warn_if_unknown,
)
from intake.kinds.bids import RAW_BIDS
from intake.names import narrowed
from reports.findings import absent_limits, doubtful_limits
from warehouse.query import day_rows, query

# A terminal gets the columns that fit it; CSV and JSON get the whole view.
_LIMIT_COLUMNS = (
    "lse",
    "zone",
    "load_share",
    "peak_forecast_mw",
    "reference_point_mw",
    "limit_mw",
    "is_posted",
    "flags",
)
_RESULT_COLUMNS = (
    "lse",
    "zone",
    "submission_id",
    "submitted_at",
    "status",
    "reason",
    "peak_bid_mw",
    "limit_mw",
)


@click.command("limits")
@click.argument("day", type=DAY)
@as_of_option
@row_options
def limits_command(
    day: date, lse: str | None, zone: str | None, as_of: datetime | None, row_format: str, home: str | None
) -> None:
    """Show a day's Demand Bid Limits: the posted ones if it is posted, else the newest computed."""
    snapshot = open_snapshot(home, as_of)
    warn_if_unknown(lse, snapshot)
    rows = narrowed(day_rows(GRAPH, snapshot, LIMITS_IN_FORCE, [day]), snapshot, lse, zone).sort(
        "lse", "zone"
    )
    print_rows(rows.select(_LIMIT_COLUMNS) if row_format == "table" else rows, row_format)
    for doubt in doubtful_limits(rows):
        say(doubt)
    is_stale = not snapshot.has_rows(POSTED_LIMITS, day) and warn_if_stale(
        snapshot, demand_bid_limits, day, as_of
    )
    if rows.is_empty() and not is_stale:
        reasons = absent_limits(narrowed(snapshot.read(ZONE_POSTINGS, [day]), snapshot, None, zone))
        say("\n  ".join([f"No limits for {day}. `bidscreen explain {day} LSE ZONE` says why.", *reasons]))


@click.command("results")
@click.argument("day", type=DAY)
@as_of_option
@row_options
def results_command(
    day: date, lse: str | None, zone: str | None, as_of: datetime | None, row_format: str, home: str | None
) -> None:
    """Show a day's verdicts, one per submission and zone."""
    snapshot = open_snapshot(home, as_of)
    warn_if_unknown(lse, snapshot)
    rows = narrowed(day_rows(GRAPH, snapshot, VERDICTS, [day]), snapshot, lse, zone).sort(
        "lse", "zone", "sequence"
    )
    print_rows(rows.select(_RESULT_COLUMNS) if row_format == "table" else rows, row_format)
    if not warn_if_stale(snapshot, screening_results, day, as_of) and rows.is_empty():
        why = "" if snapshot.has_rows(RAW_BIDS, day) else ": no bids are loaded for it"
        say(f"No verdicts for {day}{why}.")


@click.command("sql")
@click.argument("text", metavar="QUERY")
@as_of_option
@format_option
@home_option
def sql_command(text: str, as_of: datetime | None, row_format: str, home: str | None) -> None:
    """Run one read-only SELECT over the views. "SHOW TABLES" lists them."""
    rows = query(GRAPH, open_snapshot(home, as_of), text)
    print_rows(rows, row_format)
    if rows.is_empty() and row_format == "table":
        say("No rows.")
