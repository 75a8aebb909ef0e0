"""Stored rows as people see them: MW and dollars as exact decimals, under their public names."""

from decimal import Decimal

import polars as pl

from market.units import public_name, stored_places


def public(rows: pl.DataFrame) -> pl.DataFrame:
    """Converts each column whose name carries a stored unit."""
    return rows.select(_public(name) for name in rows.columns)


def _public(name: str) -> pl.Expr:
    if not (places := stored_places(name)):
        return pl.col(name)
    exact = pl.Decimal(38, places)
    scaled = pl.col(name).cast(exact) * pl.lit(Decimal(1).scaleb(-places), exact)
    return scaled.cast(exact).alias(public_name(name))
