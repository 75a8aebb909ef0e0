"""What checks share: finding the rows on which a result and its inputs disagree, and wording them."""

from collections.abc import Mapping

import polars as pl

from market.reasons import Reason
from market.units import KW_PER_MW


def disagreeing(stored: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """The rows that only one side has, in the columns of `expected`."""
    stored = stored.select(pl.col(name).cast(dtype) for name, dtype in expected.schema.items())
    # Comparing hashes is much quicker than joining, and nearly always all agree.
    if _in_any_order(stored) == _in_any_order(expected):
        return expected.clear()
    return pl.concat([unmatched(stored, expected), unmatched(expected, stored)])


def _in_any_order(rows: pl.DataFrame) -> tuple[int, object]:
    """A row's hash is nearly a sum of its values' hashes, so it is hashed again before rows are added."""
    return rows.height, rows.hash_rows().hash().cast(pl.Int128).sum()


def unmatched(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The rows with no equal among the others, in the columns of `others`."""
    names = others.columns
    return rows.select(names).join(others, on=names, how="anti", nulls_equal=True).sort(names)


def gives(reason: str) -> pl.Expr:
    """Whether the comma-separated `reason` column lists this one."""
    return pl.col("reason").str.contains(f"(^|,){reason}(,|$)").fill_null(False)


def is_misjudged(proved: Mapping[str, pl.Expr], possible: Mapping[str, pl.Expr] | None = None) -> pl.Expr:
    """Whether a verdict's `status` and `reason` contradict the evidence.

    It must give just those `proved` reasons that hold, and may give the `possible` ones that do.
    """
    due = {name: holds.fill_null(False) for name, holds in proved.items()}
    due |= {name: gives(name) & holds.fill_null(False) for name, holds in (possible or {}).items()}
    given = pl.col("reason").str.split(",").list.len().fill_null(0)
    return pl.any_horizontal(
        *(gives(name) != holds for name, holds in due.items()),
        given != pl.sum_horizontal(holds.alias(name) for name, holds in due.items()),
        (pl.col("status") == "accepted") != (given == 0),
    )


def citations(reasons: Mapping[str, Reason]) -> pl.Expr:
    """The source of each reason that the `reason` column lists."""
    sources = {name: reason.citation for name, reason in reasons.items()}
    return pl.col("reason").str.split(",").list.eval(pl.element().replace(sources))


def megawatts(kilowatts: pl.Expr) -> pl.Expr:
    return pl.format("{}.{} MW", kilowatts // KW_PER_MW, (kilowatts % KW_PER_MW).cast(pl.String).str.zfill(3))
