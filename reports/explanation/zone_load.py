"""The readings that add up to a zone's load in an hour."""

from datetime import datetime

import polars as pl

import sql
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from market.calendar import operating_day
from reports.explanation.reading import Reader, Row, facts
from reports.tree import Step
from reports.wording import count, megawatts

_MOST_PARTS = 12
_BASES = {
    "zone_load": (RAW_ZONE_LOAD, "views/area_load", "load_area"),
    "lse_sum": (RAW_LSE_LOAD, "views/lse_load", "lse"),
}


def readings(reader: Reader, zone: str, basis: str, hour: datetime) -> list[Row]:
    """Return the hour's readings, each with its `part`: an LSE, a load area, or None for the whole zone."""
    table, view, part = _BASES[basis]
    rows = reader.rows(table, operating_day(hour), zone=zone, datetime_beginning_utc=hour)
    # Readings can replace one another only across files, or where a zone total comes with its parts.
    if rows["file_id"].n_unique() > 1 or (rows.height > 1 and rows[part].has_nulls()):
        rows = sql.run(view, **{table.name: rows})
    return (
        rows.select("load_kw", "file_id", "line", "datetime_beginning_utc", part=pl.col(part))
        .sort("part")
        .to_dicts()
    )


def zone_load_step(reader: Reader, zone: str, basis: str, hour: datetime, load_kw: int) -> Step:
    parts = readings(reader, zone, basis, hour)
    text, steps = f"Load of {zone} in that hour: {megawatts(load_kw)}", []
    if basis == "lse_sum":
        text += (
            ", the sum of its LSEs' load" if reader.is_private else f", the sum of {count(len(parts), 'LSE')}"
        )
    elif len(parts) > 1:
        text += f", the sum of {count(len(parts), 'metered load area')}"
    if 1 < len(parts) <= _MOST_PARTS and not reader.is_private:
        steps = [
            Step(f"{part['part']}: {megawatts(part['load_kw'])} ({reader.place(part)})") for part in parts
        ]
    known: Row = facts({"zone_load_kw": load_kw}) | {"basis": basis}
    if not reader.is_private:
        known["parts"] = [
            facts(part, "part", "load_kw", "file_id", "line") | {"lines": reader.lines(part)}
            for part in parts
        ]
    return Step(text, facts=known, steps=[*steps, *reader.sources(parts)])
