"""How Economic DR's figures and names are written."""

from typing import Any

import polars as pl

from market.units import from_micros
from warehouse.public import public

Row = dict[str, Any]

MARKET_NAMES = {"day_ahead": "day-ahead", "real_time": "real-time", "both": "day-ahead and real-time"}


def dollars(micros: int) -> str:
    """To the cent, or to as many places as it has, so that the arithmetic shown adds up."""
    whole, _, fraction = f"{abs(from_micros(micros)):,f}".partition(".")
    return f"{'-' if micros < 0 else ''}${whole}.{fraction.rstrip('0'):0<2}"


def with_facts(rows: pl.DataFrame) -> list[tuple[Row, Row]]:
    """Each row as stored, beside the same row in public names and units."""
    return list(zip(rows.to_dicts(), public(rows).to_dicts(), strict=True))


def is_named(column: str, name: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase() == name.strip().lower()
