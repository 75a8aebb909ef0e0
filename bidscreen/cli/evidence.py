"""`evidence`."""

from datetime import date
from pathlib import Path

import click

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.screening_results.asset import screening_results
from bidscreen.cli.common import DAY, home_option, open_snapshot, say, warn_if_stale
from intake.names import zone_named
from replay.evidence.gathering import signed_evidence
from reports.explanation.names import known_lse
from warehouse import clock


@click.command("evidence")
@click.argument("day", type=DAY)
@click.argument("lse")
@click.argument("zone")
@click.option(
    "--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The JSON file to write."
)
@home_option
def evidence_command(day: date, lse: str, zone: str, out: Path, home: str | None) -> None:
    """Write one signed file from which an LSE's limit and verdicts in a zone can be recomputed.

    It has that LSE's own rows and the zone's totals, and names no other LSE. Anyone can test it, with no
    warehouse, by `bidscreen verify --evidence FILE`.
    """
    snapshot = open_snapshot(home)
    zone = zone_named(zone, snapshot.settings)
    content = signed_evidence(snapshot, day, known_lse(lse, snapshot), zone, clock.now()).encode()
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)
    warn_if_stale(snapshot, screening_results, day, None)
    say(f"Wrote {out} ({len(content) // 1000:,} kB).")
    if snapshot.read(DEMAND_BID_LIMITS, [day]).filter(zone=zone)["lse_load_kw"].count() == 2:
        say(f"Two LSEs have load in {zone}, so the zone's totals give away the other's load, hour by hour.")
