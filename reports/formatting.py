"""Formats dollars, rows and counts of verdicts."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from market.units import from_micros
from reports.wording import count, eastern, hour_name
from warehouse.engine.asset import Asset
from warehouse.public import public
from warehouse.store import Snapshot

Row = dict[str, Any]

MARKET_NAMES = {"day_ahead": "day-ahead", "real_time": "real-time", "both": "day-ahead and real-time"}


def dollars(micros: int) -> str:
    """Write dollars to the cent, or with more decimals if needed for the arithmetic shown to add up."""
    whole, _, fraction = f"{abs(from_micros(micros)):,f}".partition(".")
    return f"{'-' if micros < 0 else ''}${whole}.{fraction.rstrip('0'):0<2}"


def with_facts(rows: pl.DataFrame) -> list[tuple[Row, Row]]:
    """Each row as stored, beside the same row in public names and units."""
    return list(zip(rows.to_dicts(), public(rows).to_dicts(), strict=True))


def is_named(column: str, name: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase() == name.strip().lower()


def named_hours(rows: pl.DataFrame) -> pl.DataFrame:
    """Replace the hour's UTC start with its Eastern name, as the first column."""
    names = pl.Series("hour", map(hour_name, rows["datetime_beginning_utc"]), pl.String)
    return rows.select(names, pl.exclude("datetime_beginning_utc"))


def tally(reasons: pl.Series, noun: str, plural: str | None = None) -> str:
    """A sentence on how many verdicts went each way, from their comma-separated reasons."""
    found = reasons.drop_nulls().str.split(",").explode().drop_nulls().value_counts()
    why = ", ".join(f"{number:,} {reason}" for reason, number in sorted(found.rows()))
    accepted = reasons.null_count()
    rejected = f"{len(reasons) - accepted:,} rejected{f' ({why})' if why else ''}"
    return f"{count(accepted, noun, plural)} accepted, {rejected}."


def still_to_judge(snapshot: Snapshot, asset: Asset, days: Sequence[date], what: str) -> list[str]:
    """Return a sentence if some submissions are timed in the future, and so are not judged yet."""
    builds = (snapshot.last_build(asset.name, day) for day in days)
    waiting = [build.valid_until for build in builds if build and build.valid_until]
    return [f"{what} timed later than now are judged from {eastern(min(waiting))}."] if waiting else []
