"""Selects the quality findings that affect one LSE, hiding what they say about other LSEs."""

from collections.abc import Iterable, Sequence
from datetime import date

import msgspec

from assets import GRAPH
from assets.daily_load_shares import daily_load_shares
from assets.demand_bid_limits import demand_bid_limits
from market import flags
from reports.explanation.reading import Reader, Row, facts
from reports.tree import Step
from warehouse.engine.asset import Asset
from warehouse.findings import FINDINGS

# These checks' messages never name an LSE or a load area. Any other check's may.
_NAMELESS = {
    "apportioned_forecast",
    "late_forecast",
    "load_without_forecast",
    "older_posting",
    "partial_forecast",
    "short_window",
    "single_lse",
    "stale_load",
    "suspect_hours",
    "undated_forecast",
}


def own_findings(
    reader: Reader, day: date, assets: Iterable[Asset] | None, lse: str, zones: Iterable[str]
) -> list[Row]:
    """Return the findings of `assets` (None for all), errors first, less warnings about other LSEs."""
    names = None if assets is None else {asset.name for asset in assets}
    own_zones = {None, *zones}
    found = []
    for row in reader.rows(FINDINGS, day).sort("severity", "asset", "check_name", "zone").to_dicts():
        if row["zone"] not in own_zones or (names is not None and row["asset"] not in names):
            continue
        offenders = msgspec.json.decode(row["offending_rows"])
        owners = [offender.get("lse") or offender.get("csp") for offender in offenders]
        is_known = row["check_name"] in _NAMELESS or row["check_name"] in flags.MEANINGS
        is_zone_wide = not any(owners) and (is_known or not reader.is_private)
        # Only the first offending rows are stored, so the LSE may be among the rest.
        may_be_own = lse in owners or (row["row_count"] > len(owners) and not reader.is_private)
        if row["severity"] == "error" or is_zone_wide or may_be_own:
            found.append(row | {"message": _message(reader, row, lse, owners)})
    return found


def finding_step(row: Row) -> Step:
    where = f"{row['zone'] or 'every zone'} on {row['operating_day']}"
    text = f"{row['severity'].capitalize()} {row['check_name']} in {row['asset']}, {where}: {row['message']}"
    return Step(text, facts=facts(row, "operating_day", "zone", "asset", "check_name", "severity"))


def withheld(reader: Reader, day: date, look_back: Sequence[date], lse: str, zone: str) -> list[Step]:
    """The errors that keep the zone's inputs or results from the day's limits."""
    on_load_days = GRAPH.with_upstream(daily_load_shares, reader.settings)
    assets = dict.fromkeys(look_back, on_load_days) | {
        day: GRAPH.with_upstream(demand_bid_limits, reader.settings) - on_load_days
    }
    failed = reader.snapshot.days_with_errors()
    return [
        finding_step(row)
        for checked in sorted(failed & assets.keys())
        for row in own_findings(reader, checked, assets[checked], lse, [zone])
        if row["severity"] == "error"
    ]


def _message(reader: Reader, row: Row, lse: str, owners: list[str | None]) -> str:
    """Return the finding's message, or a neutral one if it describes another LSE's row."""
    check, first = row["check_name"], owners[0] if owners else None
    if check in _NAMELESS or first == lse or (not reader.is_private and lse not in owners):
        return str(row["message"])
    if lse in owners:
        return f"Rows of {lse} fail this check."
    if check in flags.MEANINGS:
        return flags.flag_in_words(check, row)
    return "The check failed; its details are left out, as they may concern others."
