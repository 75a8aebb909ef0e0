"""What an asset's checks find, worked out from their declarations without Great Expectations."""

from collections.abc import Iterator

import polars as pl

from warehouse.engine.asset import Asset, Inputs
from warehouse.findings import FINDINGS

# What a finding decides. Its wording is not compared.
COMPARED = ["operating_day", "asset", "check_name", "severity", "zone"]


def findings_of(asset: Asset, inputs: Inputs) -> pl.DataFrame:
    found = {
        (affected, asset.name, name, severity, zone)
        for name, severity, rows in _offenders(asset, inputs)
        if rows.height
        for day, zone in rows.select("operating_day", zone="zone" if "zone" in rows else None).unique().rows()
        # A row that has lost its day could belong to any of them.
        for affected in ([day] if day else inputs.days)
    }
    schema = {name: FINDINGS.schema[name] for name in COMPARED}
    return pl.DataFrame(list(found), schema, orient="row").sort(COMPARED)


def _offenders(asset: Asset, inputs: Inputs) -> Iterator[tuple[str, str, pl.DataFrame]]:
    for table in asset.tables:
        rows = inputs[table]
        key = table.key if table.kind is None else (*table.key, "file_id")
        required = (pl.col(column.name).is_null() for column in table.columns if not column.nullable)
        yield "unique_keys", "error", rows.filter(pl.struct(key).hash().is_duplicated())
        yield "no_nulls", "error", rows.filter(pl.any_horizontal(required))
        yield "in_range", "error", rows.filter(~pl.all_horizontal(c.is_in_range() for c in table.columns))
    for check in asset.checks:
        yield check.name, check.severity, check.offenders(inputs[asset.tables[0]], inputs)
