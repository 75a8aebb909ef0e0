"""A column of volumes or prices, converted from the file's units to the stored one."""

from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from intake.numbers import PLACES, report_unfit
from intake.values import NOTHING
from warehouse.schema import Column, Type

if TYPE_CHECKING:
    from intake.cells import Cells

# The further decimal places that a number keeps until it is added up.
FINE = 6


def amounts(cells: "Cells", column: Column, *, is_optional: bool) -> pl.DataFrame:
    """The numbers in the stored unit; then, if they will be added up, their finer value and sort."""
    field, may_be_blank = column.public_name, column.nullable or column.default is not None
    text, units = cells.column(field), _units(cells, column)
    numbers = _scaled(cells, text, units, PLACES[column.type]).alias(column.name)
    rows = pl.DataFrame({"line": cells.text["line"], "text": text, column.name: numbers})
    if numbers.null_count() > text.null_count():
        blanks = [
            "",
            *NOTHING * (may_be_blank or cells.is_measured),
            *("-", "--", "#n/a") * cells.is_measured,
        ]
        is_blank = pl.col("text").str.strip_chars().str.to_lowercase().is_in(blanks)
        rows = rows.with_columns(text=pl.when(~is_blank).then("text"))
    heading = cells.heading(field)
    if not (may_be_blank or is_optional):
        blank = rows.filter(pl.col("text").is_null())
        cells.problems.fault_rows(blank, "the cell is blank", "Give every row its number.", heading)
    report_unfit(rows, column, heading, cells.problems)
    found = (numbers if column.default is None else numbers.fill_null(column.default)).to_frame()
    if column.nullable or not (cells.is_fine or cells.has("_minutes")):
        return found
    fine = _scaled(cells, text, units, PLACES[column.type] + FINE).alias(f"fine_{column.name}")
    is_energy = units["is_energy"] if units.height == found.height else units["is_energy"][0]
    return found.with_columns(fine, is_energy=pl.lit(is_energy, pl.Boolean))


def _units(cells: "Cells", column: Column) -> pl.DataFrame:
    """Each row's `shift` and `is_energy`, or one row of them if all are alike."""
    field, is_volume = column.public_name, column.type is Type.KW
    schema = {"shift": pl.Int64(), "is_energy": pl.Boolean()}
    is_rate = any(word in field for word in ("price", "lmp", "verified_cost"))
    if cells.is_version_1 or not cells.has(field) or not (is_volume or is_rate):
        return pl.DataFrame([(0, False)], schema, orient="row")

    def unit(line: int, cell: str | None, across: str | None) -> tuple[int, bool | None]:
        at = int(across) if across and not column.nullable else cells.positions.get(field)
        headings = ("", "") if at is None else (cells.written[at], cells.header[at])
        return (cells.units.of_volume if is_volume else cells.units.of_price)(*headings, cell)[1:]

    fields = ("unit" if is_volume else "price_unit", "volume_heading")
    some = cells if any(map(cells.has, fields)) else replace(cells, text=cells.text.head(1))
    return some.mapped(fields, unit, schema)


def _scaled(cells: "Cells", text: pl.Series, units: pl.DataFrame, places: int) -> pl.Series:
    first, *others = units["shift"].drop_nulls().unique().to_list() or [0]
    numbers = cells.numbers.scaled(text, places + first)
    for shift in others:
        numbers = cells.numbers.scaled(text, places + shift).zip_with(
            units["shift"].eq_missing(shift), numbers
        )
    return numbers
