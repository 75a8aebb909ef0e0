"""A verdict on an offer, in words."""

from collections.abc import Iterator

import polars as pl

from assets.demand_response.terms import REASONS
from reports.formatting import MARKET_NAMES, Row
from reports.wording import eastern


def offer_name(row: Row) -> str:
    if row["hour_ending"] is not None:
        return f"Update for HE {row['hour_ending']:02d}{'*' if row['is_duplicate_hour'] else ''}"
    return "Standing offer" if row["is_standing"] else "Daily offer"


def outcome(row: Row) -> str:
    if row["applies_to"] in (None, row["market"]):
        return str(row["status"])
    return f"{row['status']} for the {MARKET_NAMES[row['applies_to']]} market only"


def reasons(row: Row) -> dict[str, str]:
    """What each reason for its rejection means."""
    return {
        name: REASONS[name].meaning + (f", {eastern(row['due_at'])}" if name == "late" else "")
        for name in (row["reason"].split(",") if row["reason"] else ())
    }


def checked_offers(verdicts: pl.DataFrame) -> Iterator[str]:
    """What `check` says of each offer."""
    for row in verdicts.iter_rows(named=True):
        day = f"{'from' if row['is_standing'] else 'on'} {row['operating_day']}"
        sentences = [f"{offer_name(row)} of {row['resource']} {day} (line {row['line']}): {outcome(row)}"]
        sentences += [f"{meaning} ({name})" for name, meaning in reasons(row).items()]
        if row["is_set_aside"] and not row["reason"]:
            sentences.append("It does not serve that day, which has its own offer or a later standing one")
        if row["paid_through_reserves"]:
            sentences.append("A segment over the cap may not set LMP, and is paid through Operating Reserves")
        yield f"{'. '.join(sentences)}."
