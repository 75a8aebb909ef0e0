"""Rows of one file that have the same key."""

import re
from collections.abc import Callable, Sequence

import polars as pl

from intake.faults import Problems, argument, quoted
from intake.headers import INTERVAL_HEADING
from intake.kinds import Kind
from intake.kinds.kind import details
from warehouse.public import public

# For two lines, each column left out in which they differ: its heading and the two cells.
Differences = Callable[[int, int], Sequence[tuple[str, str, str]]]

_CONFLICTS_PER_DAY = 3
# Headings that show whether rows are parts of a whole or rival figures, to keep wrong advice back.
_PART = re.compile(
    r"acc(oun)?t|class|meter|customer|site|premise|area|feeder|station|portfolio|book|contract|tariff|rate"
    r"|sector|segment|facility|plant|building|store|tranche|product|desk|trader|strategy"
)
_RIVAL = re.compile(r"status|version|revision|scenario|vintage|loss|basis|estimate|settlement|model|case|run")


def without_duplicates(
    rows: pl.DataFrame, kind: Kind, differences: Differences, problems: Problems
) -> pl.DataFrame:
    """Drop exact repeats, and report other rows that have the same key."""
    table = kind.table
    key = [name for name in table.key if rows[name].null_count() < rows.height] or list(table.key)
    key += details(rows)
    # Distinct hashes prove distinct keys, and cost far less.
    if rows.select(key).hash_rows().n_unique() == rows.height:
        return rows
    beside = [name for name in ("left_out", "block", "minutes", "is_energy") if name in rows.columns]
    is_first = pl.struct(*(name for name in table.names if name != "line"), *details(rows), *beside)
    is_first = is_first.is_first_distinct()
    problems.warn_rows(rows.filter(~is_first), "A row that repeats an earlier one exactly was counted once")
    rows = rows.filter(is_first)
    numbered = rows.with_columns(first=pl.int_range(pl.len(), dtype=pl.Int64)).with_columns(
        pl.col("first").min().over(key)
    )
    conflicts = numbered.filter(~pl.struct(key).is_first_distinct())
    for index in range(min(conflicts.height, _CONFLICTS_PER_DAY)):
        pair = pl.concat([rows.slice(conflicts["first"][index], 1), conflicts.slice(index, 1).drop("first")])
        if index == 0 and (found := differences(*pair["line"])):
            _refuse_as_told_apart(found, pair["line"].to_list(), conflicts.height, kind, problems)
        count = conflicts.height - index if index == _CONFLICTS_PER_DAY - 1 else 1
        _report(pair, [name for name in table.key if name in key], count, kind, problems)
    return rows


def _report(pair: pl.DataFrame, key: list[str], count: int, kind: Kind, problems: Problems) -> None:
    earlier, later = public(pair.select(kind.table.names)).rows(named=True)
    # The LSE is not named, since its spelling may be the warehouse's and not the file's.
    what = ", ".join(str(value) for name in key if name != "lse" and (value := later.get(name)))
    name = next((name for name in later if name != "line" and later[name] != earlier[name]), None)
    cause, fix = f"both are for {what}", "Keep one of the two rows."
    if name:
        cause = f"{name} is {_shown(later[name])} here and {_shown(earlier[name])} there, both for {what}"
    if any(column in pair and pair[column].n_unique() > 1 for column in ("block", "minutes")):
        cause, fix = f"their times overlap, and {cause}", "Change their times, or give one row for the hour."
    elif kind.adds_up and name and name.endswith("_mw"):
        fix = (
            "They may be parts of one whole, such as load areas or accounts: export them again with the "
            "column that tells them apart. If one corrects the other, remove the wrong one."
        )
    conflict = f"conflicts with {problems.line_noun} {earlier['line']}: {cause}"
    problems.fault(conflict, fix, later["line"], rows=count)


def _refuse_as_told_apart(
    differences: Sequence[tuple[str, str, str]], lines: list[int], count: int, kind: Kind, problems: Problems
) -> None:
    def rank(difference: tuple[str, str, str]) -> tuple[bool, ...]:
        heading, is_amount = difference[0].lower(), re.fullmatch(r"-?[\d,]*\.\d+", difference[1])
        return bool(is_amount), *(not words.search(heading) for words in (INTERVAL_HEADING, _PART, _RIVAL))

    heading, first, second = min(differences, key=rank)
    is_rival = bool(_RIVAL.search(heading.lower()))
    is_part = not is_rival and (_PART.search(heading.lower()) or INTERVAL_HEADING.search(heading.lower()))
    add = f"They may be parts of one whole: if so, add them with --add-up {argument(heading)}."
    choices = " or ".join(f"--where {argument(f'{heading}={value}')}" for value in (first, second))
    choose = f"If only one of them counts, choose it with {choices}."
    if not kind.adds_up:
        fix = "Give one row for the whole." if is_part else choose
    else:
        fix = add if is_part else choose if is_rival else f"{add} {choose}"
    problems.fault(
        f"only a column that is left out tells it from {problems.line_noun} {lines[0]}: "
        f"{quoted(second)} here and {quoted(first)} there",
        fix,
        lines[1],
        heading,
        count,
    )
    problems.refuse_if_faulty()


def _shown(value: object) -> str:
    return "blank" if value is None else str(value)[:60]
