"""`report`."""

from datetime import date, datetime
from pathlib import Path

import click

from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.screening_results.asset import screening_results
from bidscreen.cli.common import DAY, as_of_option, home_option, open_snapshot, say, warn_if_stale
from reports.explanation.names import known_lse
from reports.page.page import page
from warehouse import clock


@click.command("report")
@click.argument("day", type=DAY)
@click.option("--lse", help="Write this LSE's own report, which names no other LSE.")
@click.option(
    "--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The HTML file to write."
)
@as_of_option
@home_option
def report_command(day: date, lse: str | None, out: Path, as_of: datetime | None, home: str | None) -> None:
    """Write a day's report as one offline HTML page: rejections first, each with its calculation."""
    snapshot = open_snapshot(home, as_of)
    # A blank name is refused too: treating it as no name would give one LSE everyone's report.
    own = None if lse is None else known_lse(lse, snapshot)
    content = page(snapshot, day, own, as_of or clock.now()).encode()
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)
    if not warn_if_stale(snapshot, screening_results, day, as_of) and not snapshot.has_rows(
        POSTED_LIMITS, day
    ):
        warn_if_stale(snapshot, demand_bid_limits, day, as_of)
    say(f"Wrote {out} ({len(content) // 1000:,} kB).")
