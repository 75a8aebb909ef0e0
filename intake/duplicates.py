"""Rows of one file that have the same key."""

import polars as pl

from intake.faults import Problems
from warehouse.public import public
from warehouse.schema import Table

_CONFLICTS_PER_DAY = 3


def without_duplicates(rows: pl.DataFrame, table: Table, problems: Problems) -> pl.DataFrame:
    """Drop exact repeats, and report rows that have the same key but different values."""
    key = [name for name in table.key if rows[name].null_count() < rows.height] or list(table.key)
    # Distinct hashes prove distinct keys, and cost far less.
    if rows.select(key).hash_rows().n_unique() == rows.height:
        return rows
    compared = [name for name in table.names if name != "line"]
    is_first = pl.struct(compared).is_first_distinct()
    problems.warn_rows(rows.filter(~is_first), "A row that repeats an earlier one exactly was counted once")
    rows = rows.filter(is_first)
    numbered = rows.with_columns(first=pl.int_range(pl.len(), dtype=pl.Int64)).with_columns(
        pl.col("first").min().over(key)
    )
    conflicts = numbered.filter(~pl.struct(key).is_first_distinct())
    for index in range(min(conflicts.height, _CONFLICTS_PER_DAY)):
        pair = (rows.slice(conflicts["first"][index], 1), conflicts.slice(index, 1))
        earlier, later = (public(row.select(table.names)).row(0, named=True) for row in pair)
        name = next(name for name in later if name != "line" and later[name] != earlier[name])
        what = ", ".join(
            f"{later[c.public_name]}" for c in table.columns if c.name in key and later[c.public_name]
        )
        problems.fault(
            f"conflicts with {problems.line_noun} {earlier['line']}: {name} is {_shown(later[name])} here "
            f"and {_shown(earlier[name])} there, both for {what}",
            "Keep one of the two rows.",
            later["line"],
            rows=conflicts.height - index if index == _CONFLICTS_PER_DAY - 1 else 1,
        )
    return rows


def _shown(value: object) -> str:
    return "blank" if value is None else str(value)[:60]
