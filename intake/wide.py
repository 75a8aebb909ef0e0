"""Reshapes files with a column per hour, or per area, to one row per volume."""

import polars as pl

from intake.dates import Dates
from intake.faults import CellError
from intake.names import find_zone, zone_of_area
from intake.recognition import Layout
from market.calendar import hours_of
from market.settings import Settings


def long_form(batch: pl.DataFrame, layout: Layout, settings: Settings) -> pl.DataFrame:
    fields = {name: pl.col(str(at)) for name, at in layout.positions.items()}
    if layout.kind.measure is None or not (layout.hours_across or layout.areas_across):
        return batch.select("line", **fields)
    volume = layout.kind.measure.public_name
    labels = {at: {"hour_ending": hour} for at, hour in layout.hours_across.items()} or _areas(
        layout, settings
    )
    pieces = []
    for at, label in labels.items():
        named = {name: pl.lit(text, pl.String) for name, text in label.items()}
        pieces.append(batch.select("line", **(fields | named | {volume: pl.col(str(at))})))
    return pl.concat(pieces).sort("line", maintain_order=True)


def without_padding(text: pl.DataFrame, layout: Layout, dates: Dates) -> pl.DataFrame:
    """Drop the empty cells that a file with a column per hour has for hours that the day lacks."""
    if not layout.hours_across or layout.kind.measure is None or "operating_day" not in text.columns:
        return text

    def length(day: str) -> int:
        try:
            return len(hours_of(dates.day(day.strip())))
        except (CellError, OverflowError):
            # It is reported when the hour is read.
            return 24

    lengths = {day: length(day) for day in text["operating_day"].drop_nulls().unique()}
    hours = pl.col("operating_day").replace_strict(lengths, default=24, return_dtype=pl.Int64)
    hour = pl.col("hour_ending")
    is_absent = ((hour == "2*") & (hours != 25)) | ((hour == "3") & (hours == 23))
    is_empty = pl.col(layout.kind.measure.public_name).fill_null("").str.contains(r"^\s*(-|0*[.,]?0*)\s*$")
    is_duplicate = (hour == "2*").cast(pl.String)
    return text.filter(~(is_absent & is_empty)).with_columns(is_duplicate_hour=is_duplicate)


def _areas(layout: Layout, settings: Settings) -> dict[int, dict[str, str | None]]:
    names = layout.areas_across
    if layout.kind.name != "zone_load":
        return {at: {"zone": name} for at, name in names.items()}
    # PEPCO is the whole zone, unless another of its load areas, SMECO, stands beside it.
    divided = {zone_of_area(name) for name in names.values() if not find_zone(name, settings)} - {None}
    return {
        at: {"zone": None, "load_area": name}
        if zone_of_area(name) in divided
        else {"zone": name, "load_area": None}
        for at, name in names.items()
    }
