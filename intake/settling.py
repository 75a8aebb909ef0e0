"""The steps that need all of a day's rows at once: totals, the repeated hour, duplicates and sums."""

import polars as pl

from intake.combining import combined
from intake.conversion import Conversion
from intake.duplicates import without_duplicates
from intake.faults import Problems
from intake.formats import Request
from intake.kinds.kind import details
from intake.layout import Layout
from intake.timing import with_repeated_hour
from intake.totals import NAME_COLUMNS, without_totals


def settled(rows: pl.DataFrame, layout: Layout, conversion: Conversion, request: Request) -> pl.DataFrame:
    """One day's rows as they are stored. The same frame comes back if nothing had to change."""
    kind, problems = layout.kind, request.problems
    is_combined = bool(layout.parts) or conversion.step < 60
    if conversion.step < 60:
        # The first batches of a file may have held whole hours alone.
        rows = pl.concat(
            [rows, pl.DataFrame(schema={"minute": pl.Int64, "minutes": pl.Int64})], how="diagonal"
        )
        rows = rows.with_columns(pl.col("minute").fill_null(0))
    if kind.has_hours:
        rows = with_repeated_hour(rows, [*kind.series_key(layout.given), *details(rows)], problems)
    if kind.measure and kind.blank_means and not layout.parts and rows[kind.measure.name].has_nulls():
        rows = rows.drop_nulls(kind.measure.name)
    if rows.is_empty():
        return rows
    if not request.is_version_1:
        rows = kind.with_parts_named(_without_totals(rows, layout, conversion, problems))
    rows = kind.settled(rows, layout.given, problems)
    rows = without_duplicates(rows, kind, conversion.selection.differences, problems)
    if is_combined and not problems.has_faults:
        rows = combined(rows, kind, conversion.step, problems)
        rows = without_duplicates(rows, kind, lambda first, second: [], problems)
    if "load_kw" in rows.columns and (rows["load_kw"] < 0).any():
        series = kind.series_key(layout.given)
        problems.warn_rows(
            rows.filter((pl.col("load_kw").max().over(series) < 0) & (pl.len().over(series) > 1)),
            "Load is negative all day. If the file shows use with a minus sign, retract and correct it",
        )
    return rows


def _without_totals(
    rows: pl.DataFrame, layout: Layout, conversion: Conversion, problems: Problems
) -> pl.DataFrame:
    kind = layout.kind
    if not kind.adds_up:
        return rows
    volume = kind.volumes[0].name
    for at in layout.parts:
        if (column := f"part_{at}") in rows.columns or (column := "interval") in rows.columns:
            rows, doubtful = without_totals(rows, column, volume, kind.table, problems)
            problems.fault_rows(
                doubtful,
                "a row named like a total is not the sum of the others",
                f'If it is a total, leave it out with --where "{layout.name_of(at)}!=NAME".',
                layout.name_of(at),
            )
    for column in NAME_COLUMNS:
        if column in conversion.totalled and column in rows.columns:
            rows, doubtful = without_totals(rows, column, volume, kind.table, problems)
            problems.warn_rows(
                doubtful,
                f"The {column} is named like a total but is not the sum of the other rows, and was kept",
            )
    return rows
