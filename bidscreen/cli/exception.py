"""`exception request`, `approve`, `deny` and `list`."""

from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from bidscreen.cli.common import (
    DAY,
    by_option,
    home_option,
    open_warehouse,
    print_rows,
    row_options,
    say,
    warn_if_unknown,
)
from intake.kinds.terms import EXCEPTION_CATEGORIES, EXCEPTIONS
from intake.names import narrowed, zone_named
from market import deadlines
from market.units import LARGEST_BID_KW, to_kw
from market_day import exceptions
from reports.wording import eastern, megawatts
from warehouse import clock
from warehouse.public import public

_SHORT_COLUMNS = (
    "request_id",
    "operating_day",
    "lse",
    "zone",
    "requested_mw",
    "status",
    "approved_mw",
    "decided_by",
    "decided_at",
)


class _Megawatts(click.ParamType[int]):
    name = "mw"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            kilowatts = to_kw(Decimal(value))
        except (InvalidOperation, ValueError, OverflowError):
            kilowatts = 0
        if not 0 < kilowatts <= LARGEST_BID_KW:
            self.fail(f"{value!r} is not a positive number of MW. Write it like 250.5.", param, ctx)
        return kilowatts


note_option = click.option(
    "--note", "--reason", help="The reason for the decision. The LSE is sent it, unless it names another."
)


@click.group("exception")
def exception_command() -> None:
    """Request or decide on a higher limit for one day. Each step permanently records who and when."""


@exception_command.command("request")
@click.option("--lse", required=True)
@click.option("--zone", required=True)
@click.option("--day", required=True, type=DAY, help="The Operating Day.")
@click.option("--mw", "requested_kw", required=True, type=_Megawatts(), help="The limit asked for.")
@click.option("--explanation", default="", help="Why load is expected to exceed the limit. Required.")
@click.option(
    "--document", "documents", multiple=True, type=Path, metavar="FILE", help="Supporting file; one or more."
)
@click.option("--category", type=click.Choice(EXCEPTION_CATEGORIES), default="other", show_default=True)
@by_option
@home_option
def request_command(
    lse: str, zone: str, day: date, requested_kw: int, home: str | None, **details: Any
) -> None:
    """Ask for a higher limit. Prints the request's id."""
    warehouse = open_warehouse(home)
    snapshot = warehouse.snapshot()
    zone = zone_named(zone, snapshot.settings)
    request_id = exceptions.request(
        warehouse, lse=lse, zone=zone, day=day, requested_kw=requested_kw, **details
    )
    click.echo(request_id)
    say(
        f"Requested {megawatts(requested_kw)} for {lse} in {zone} on {day}. "
        "It changes nothing until it is approved."
    )
    warn_if_unknown(lse, snapshot)


@exception_command.command("approve")
@click.argument("request_id")
@click.option(
    "--mw", "approved_kw", type=_Megawatts(), help="The limit granted. Default: all that was asked."
)
@note_option
@by_option
@home_option
def approve_command(
    request_id: str, approved_kw: int | None, note: str | None, by: str, home: str | None
) -> None:
    """Approve a request. It counts for bids made from now on."""
    warehouse = open_warehouse(home)
    row = exceptions.decide(warehouse, request_id, approve=True, by=by, approved_kw=approved_kw, note=note)
    say(f"Approved {row['approved_mw']:,} MW for {row['lse']} in {row['zone']} on {row['operating_day']}.")
    close = deadlines.bid_close(row["operating_day"], warehouse.snapshot().settings)
    if close < clock.now():
        say(f"Bids for that day closed at {eastern(close)}, so no verdict changes.")
    else:
        say("Bids that were rejected stay rejected; the LSE may submit them again.")


@exception_command.command("deny")
@click.argument("request_id")
@note_option
@by_option
@home_option
def deny_command(request_id: str, note: str | None, by: str, home: str | None) -> None:
    """Deny a request."""
    row = exceptions.decide(open_warehouse(home), request_id, approve=False, by=by, note=note)
    say(f"Denied {row['request_id']} of {row['lse']}.")


@exception_command.command("list")
@click.option("--day", type=DAY, help="Only this Operating Day.")
@click.option("--status", type=click.Choice(EXCEPTIONS["status"].choices), help="Only these.")
@row_options
def list_command(
    day: date | None, status: str | None, lse: str | None, zone: str | None, row_format: str, home: str | None
) -> None:
    """List requests and their decisions. The view exceptions_history has every step."""
    snapshot = open_warehouse(home).snapshot()
    warn_if_unknown(lse, snapshot)
    rows = narrowed(public(exceptions.requests(snapshot)), snapshot, lse, zone)
    chosen = {name: value for name, value in (("operating_day", day), ("status", status)) if value}
    rows = rows.filter(**chosen) if chosen else rows
    print_rows(rows.select(_SHORT_COLUMNS) if row_format == "table" else rows, row_format)
    if rows.is_empty():
        say("No exception requests.")
