"""Stored rows as people see them: MW and dollars as exact decimals, under their public names."""

from decimal import Decimal

import polars as pl


def public(rows: pl.DataFrame) -> pl.DataFrame:
    """Converts each column whose name carries a stored unit."""
    return rows.select(_public(name) for name in rows.columns)


def _public(name: str) -> pl.Expr:
    if name.endswith("_micros"):
        return _scaled(name, 6).alias(name.removesuffix("_micros"))
    if "_kw" in name:
        return _scaled(name, 3).alias(name.replace("_kw", "_mw"))
    return pl.col(name)


def _scaled(name: str, places: int) -> pl.Expr:
    exact = pl.Decimal(38, places)
    return (pl.col(name).cast(exact) * pl.lit(Decimal(1).scaleb(-places), exact)).cast(exact)
