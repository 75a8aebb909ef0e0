"""What checks share: finding the rows on which a result and its inputs disagree, and wording them."""

import polars as pl

from market.units import KW_PER_MW


def disagreeing(stored: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """The rows that only one side has, in the columns of `expected`."""
    stored = stored.select(pl.col(name).cast(dtype) for name, dtype in expected.schema.items())
    return pl.concat([unmatched(stored, expected), unmatched(expected, stored)])


def unmatched(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The rows with no equal among the others, in the columns of `others`."""
    names = others.columns
    return rows.select(names).join(others, on=names, how="anti", nulls_equal=True).sort(names)


def gives(reason: str) -> pl.Expr:
    """Whether the comma-separated `reason` column lists this one."""
    return pl.col("reason").str.contains(f"(^|,){reason}(,|$)").fill_null(False)


def megawatts(kilowatts: pl.Expr) -> pl.Expr:
    return pl.format("{}.{} MW", kilowatts // KW_PER_MW, (kilowatts % KW_PER_MW).cast(pl.String).str.zfill(3))
