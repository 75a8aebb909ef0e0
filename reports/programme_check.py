"""What `check` says of Economic DR and Price Responsive Demand."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import polars as pl

from intake.kinds.price_responsive import RAW_PRD_REGISTRATIONS
from market.calendar import operating_day
from replay.check import demand_bids, demand_response, price_responsive
from reports.demand_response.verdicts import checked_offers
from reports.price_responsive.verdicts import checked_curves
from reports.wording import day_spans
from warehouse.public import public
from warehouse.schema import Table
from warehouse.store import Snapshot

KINDS = (*demand_response.KINDS, *price_responsive.KINDS)
# The columns that a terminal shows, since the notes say the rest.
IN_BRIEF = ("line", "operating_day", "resource", "registration", "hour_ending", "status", "reason")

_NOT_SHOWN = ("file_id", "rule_version", "is_set_aside", "paid_through_reserves", "is_unavailable")


class Checked(NamedTuple):
    # In the views' names and units.
    verdicts: pl.DataFrame
    # A sentence or two for each verdict, rejections first.
    notes: list[str]
    warnings: list[str]


def check_programme(
    snapshot: Snapshot, kind: str, tables: Mapping[Table, pl.DataFrame], now: datetime
) -> Checked:
    is_offers = kind in demand_response.KINDS
    trial = (demand_response.try_offers if is_offers else price_responsive.try_curves)(snapshot, tables, now)
    notes = []
    if past := {day for day in trial.verdicts["operating_day"] if day < operating_day(now)}:
        notes.append(
            f"Nothing can be sent for {day_spans(past)} any more. Verdicts for then are a what-if: "
            "each row is taken at its own time, or as on time if it has none."
        )
    rejections_first = trial.verdicts.sort("status", descending=True, maintain_order=True)
    notes += (checked_offers if is_offers else checked_curves)(rejections_first)
    verdicts = public(trial.verdicts.drop(_NOT_SHOWN, strict=False))
    return Checked(verdicts, notes, list(_in_words(trial.warnings)))


def prd_warnings(trial: demand_bids.Trial) -> list[str]:
    """Where the bids that would stand after the trial, with the LSE's own PRD, exceed its limit."""
    if not trial.preview.snapshot.has_rows(RAW_PRD_REGISTRATIONS, None):
        return []
    return list(_in_words(price_responsive.over_limit(trial.preview, trial.verdicts, trial.accepted)))


def _in_words(warnings: pl.DataFrame) -> Iterator[str]:
    for name, message, days in warnings.group_by("check_name", "message", maintain_order=True).all().rows():
        yield f"{message} ({name}, {day_spans(days)})"
