"""Totals among a file's rows. They are known by name and sum together, so "Total Power" stays an LSE."""

import re
from functools import lru_cache

import polars as pl

from intake.faults import Problems, quoted
from intake.names import is_total_name
from warehouse.schema import Table

# The columns in which a total may stand in place of a name.
NAME_COLUMNS = ("location", "load_area", "resource", "registration", "lse")
# A total is taken over the rows that agree in these.
_SCOPE = ("datetime_beginning_utc", "zone", "lse", "market", "issued_at")
_SUBMISSION = ("submission_id", "submitted_at")
_MENTIONS_TOTAL = re.compile(r"(?<![a-z])((sub|grand)?totals?|sum|all|combined|overall)(?![a-z])")
# A report rounds a total apart from its parts. This allows 0.5%.
_ROUNDING = 200


@lru_cache(10_000)
def may_be_total(name: str) -> bool:
    return bool(_MENTIONS_TOTAL.search(name.casefold())) or is_total_name(name)


def without_totals(
    rows: pl.DataFrame, column: str, volume: str, table: Table, problems: Problems
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Drop a day's totals in one column. Also returns the rows that can only be totals but do not add up."""
    names = [name for name in rows[column].drop_nulls().unique().sort() if may_be_total(name)]
    plain = [name for name in names if is_total_name(name)]
    scope = [*_SCOPE, *_SUBMISSION * (column != "lse")]
    scope = [name for name in scope if name in table.names and name != column]
    for name in sorted(names, key=lambda name: name not in plain):
        is_own = pl.col(column).eq_missing(name)
        is_other = ~is_own & ~pl.col(column).is_in(plain).fill_null(False)
        is_total = is_own & _adds_up(pl.col(volume), is_own, is_other, scope, is_plain=name in plain)
        marks = rows.select(is_total).to_series()
        problems.warn_rows(rows.filter(marks), f"{quoted(name)} is the sum of other rows, and was left out")
        rows = rows.filter(~marks)
    return rows, rows.filter(pl.col(column).is_in(plain))


def _adds_up(
    volume: pl.Expr, is_own: pl.Expr, is_other: pl.Expr, scope: list[str], *, is_plain: bool
) -> pl.Expr:
    """Whether the name's rows equal the others' sum: a plain "Total" in most hours, another name in all."""
    own, others = (volume.filter(which).sum().over(scope) for which in (is_own, is_other))
    count = is_other.sum().over(scope)
    if is_plain:
        fits = (count > 0) & ((own - others).abs() <= count + own.abs() // _ROUNDING)
    else:
        fits = (count > 1) & (own != 0) & ((own - others).abs() <= count)
    series = [pl.col(name) for name in scope if name != "datetime_beginning_utc"] or [pl.lit(0)]
    is_telling = is_own & volume.is_not_null()
    agreeing, every = (fits & is_telling).sum().over(series), is_telling.sum().over(series)
    return 2 * agreeing > every if is_plain else (agreeing == every) & (every > 0)
