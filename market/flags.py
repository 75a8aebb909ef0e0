"""What each flag on a Demand Bid Limit means. No sentence names an LSE, so any LSE may be shown it."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from market.zones import MID_ATLANTIC_ZONES

# The limit follows the rule, but a person should look at its inputs before relying on it.
DOUBTFUL = ("stale_load", "implausible_share")

# PJM's preliminary load leaves these zones out, so they have only its metered load.
_METERED_ONLY_ZONES = (*MID_ATLANTIC_ZONES, "OVEC")
# That runs up to four days behind, and limits are posted two days ahead.
_USUAL_LOAD_AGE = timedelta(days=6)

MEANINGS = {
    "apportioned_forecast": "The forecast is the zone's part of the Mid-Atlantic total, not one of its own.",
    "implausible_share": (
        "The LSE's load reached the whole zone's, or the zone's load was under a tenth of its forecast, "
        "as happens with wrong units or with one LSE's load taken for the zone's."
    ),
    "incomplete_zone": "The zone's load or forecast lacks one of its areas.",
    "late_forecast": "No forecast was issued by the posting time, so the first one after it was used.",
    "missing_part": "A large part of the zone has no load on a day of the window.",
    "short_window": "The window has fewer days of load than the rule asks for.",
    "stale_load": "The window ends before the most recent day that the rule allows.",
    "suspect_hours": "Hours in which the zone, or a large part of it, has no load were left out.",
    "undated_forecast": "The forecast has no issue time, so it may not have been known at the posting.",
}


def flag_in_words(flag: str, limit: Mapping[str, Any]) -> str:
    """One sentence on a flag of this row of the limits."""
    if flag != "stale_load" or not limit.get("newest_load_day"):
        return MEANINGS[flag]
    stale = f"The newest day of load is {limit['newest_load_day']}, earlier than the rule asks for"
    if not _has_only_metered_load(limit):
        return f"{stale}, so later load is missing or incomplete."
    usual = f"PJM's metered load for {limit['zone']} usually ends"
    oldest = limit["operating_day"] - _USUAL_LOAD_AGE
    if is_usual(flag, limit):
        return f"{stale}, which is usual: {usual} a few days short, and only before {oldest} is it an outage."
    return f"{stale}, which points to an outage: {usual} no earlier than {oldest}."


def is_usual(flag: str, limit: Mapping[str, Any]) -> bool:
    """Whether PJM's public feeds cause the flag on an ordinary day, so that nobody need act on it."""
    newest = limit.get("newest_load_day")
    if flag != "stale_load" or not newest or not _has_only_metered_load(limit):
        return False
    return bool(limit["operating_day"] - newest <= _USUAL_LOAD_AGE)


def _has_only_metered_load(limit: Mapping[str, Any]) -> bool:
    # A zone that is summed from its LSEs owes nothing to PJM's feeds.
    return limit["zone"] in _METERED_ONLY_ZONES and limit["basis"] == "zone_load"
