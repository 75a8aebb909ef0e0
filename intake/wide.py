"""Reshapes files with a column per hour, or per area, to one row per volume."""

from collections.abc import Mapping, Sequence

import polars as pl

from intake.layout import Layout
from intake.names import find_zone, zone_of_area
from intake.units import unit_in


def long_form(batch: pl.DataFrame, layout: Layout, details: Sequence[pl.Expr]) -> pl.DataFrame:
    """The batch under field names. `volume_heading` says which column a volume came from, if that matters."""
    fields = {name: pl.col(str(at)) for name, at in layout.positions.items()}
    if layout.kind.measure is None or not (layout.hours_across or layout.areas_across):
        return batch.select("line", *details, **fields)
    volume = layout.kind.measure.public_name
    labels: Mapping[int, Mapping[str, str | None]] = layout.hours_across or _areas(layout)
    has_units = any(unit_in(layout.written[at] + " " + layout.header[at]) for at in labels)
    pieces = []
    for at, label in labels.items():
        named = {name: pl.lit(text, pl.String) for name, text in label.items()}
        named |= {"volume_heading": pl.lit(str(at))} if has_units else {}
        pieces.append(batch.select("line", *details, **(fields | named | {volume: pl.col(str(at))})))
    return pl.concat(pieces).sort("line", maintain_order=True)


def _areas(layout: Layout) -> dict[int, dict[str, str | None]]:
    names, settings = layout.areas_across, layout.columns.settings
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
