"""Presents a backtest in a terminal: narrow tables, and a summary in a few sentences."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from replay.backtest.formula import Formula
from reports.backtest.tables import in_words
from reports.wording import count, day_spans

MOST_EXPOSURES = 10

# Fewer and shorter headings keep a table within 100 columns.
_HEADINGS = {
    "days": {
        "operating_day": "day",
        "total": "total",
        "accepted": "accepted",
        "rejected_load_within": "load_within",
        "rejected_load_over": "load_over",
        "no_basis": "no_basis",
        "rejected_load_unknown": "load_unknown",
        "rejected_other": "other",
    },
    "sweep": {
        "multiplier": "multiplier",
        "adder_mw": "adder_mw",
        "rejected_load_over": "wrongly_rejected",
        "let_through_mwh": "let_through_mwh",
        "load_over_limit": "load_over_limit",
        "room_mw": "room_mw",
    },
    "exposure": {
        "operating_day": "day",
        "lse": "lse",
        "zone": "zone",
        "reason": "reason",
        "excess_mwh": "excess_mwh",
        "estimated_exposure_usd": "estimated_exposure_usd",
    },
}


def for_terminal(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    headings = _HEADINGS.get(name)
    return rows.select(pl.col(old).alias(new) for old, new in headings.items()) if headings else rows


def formula_in_words(formula: Formula) -> str:
    return f"multiplier {in_words(formula.multipliers)}, adder {in_words(formula.adders_mw)} MW"


def sentences(tables: Mapping[str, pl.DataFrame], main: Formula) -> Iterator[str]:
    own = tables["sweep"].filter(multiplier=in_words(main.multipliers), adder_mw=in_words(main.adders_mw))
    row = own.row(0, named=True)
    yield (
        f"With {formula_in_words(main)}: {row['accepted']:,} of {count(row['total'], 'LSE-day')} accepted, "
        f"{row['rejected_load_over']:,} wrongly rejected."
    )
    yield (
        f"Actual load was over the limit on {row['load_over_limit']:,} of "
        f"{count(row['with_load'], 'LSE-day')} that have both."
    )
    if assumed := tables["days"].filter(bids="actual_load")["operating_day"].to_list():
        yield f"No bids are loaded for {day_spans(assumed)}, so each LSE is taken to bid its actual load."
    for worst in tables["zones"].head(1).to_dicts():
        yield (
            f"The worst forecast shortfall was {worst['worst_percent']}%, "
            f"in {worst['zone']} on {worst['worst_day']}."
        )
    if tables["zones"].is_empty():
        yield "No zone has both a forecast and a whole day's load, so there is no forecast shortfall."
    elif flagged := tables["shortfall"].filter(pl.col("flags") != "")["flags"].to_list():
        flags = ", ".join(sorted({flag for listed in flagged for flag in listed.split(",")}))
        yield f"The shortfall of {count(len(flagged), 'zone-day')} is flagged ({flags}), and may mislead."
    yield from _exposure(tables["exposure"]["estimated_exposure_usd"])


def _exposure(amounts: pl.Series) -> Iterator[str]:
    known: list[Decimal] = amounts.drop_nulls().to_list()
    if known:
        losses, gains = (
            sum(max(amount, Decimal(0)) for amount in known),
            -sum(min(a, Decimal(0)) for a in known),
        )
        yield (
            f"Estimated exposure stopped on {count(len(known), 'LSE-day')}: "
            f"${losses:,.2f} of losses and ${abs(gains):,.2f} of gains to the bidders."
        )
    if unknown := amounts.null_count():
        yield (
            f"No exposure is estimated for {count(unknown, 'LSE-day')} with a stopped bid: that takes "
            "day-ahead and real-time prices at its locations, and actual load."
        )
