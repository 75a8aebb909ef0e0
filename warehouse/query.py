"""Read-only SQL over the views."""

import glob
from collections.abc import Iterable
from datetime import date

import duckdb
import polars as pl

import sql
from market.errors import InputError
from warehouse import views
from warehouse.intake.names import lse_named, zone_named
from warehouse.schema import View
from warehouse.store import Snapshot

_READING = (duckdb.StatementType.SELECT,)


def day_rows(snapshot: Snapshot, view: View, days: Iterable[date]) -> pl.DataFrame:
    """A view's rows for some days, in public names and units."""
    return query(snapshot, f"FROM {view.name}", days)


def narrowed(rows: pl.DataFrame, snapshot: Snapshot, lse: str | None, zone: str | None) -> pl.DataFrame:
    """The rows of one LSE and zone, however they are spelled."""
    if zone:
        rows = rows.filter(pl.col("zone") == zone_named(zone, snapshot.settings))
    return rows.filter(pl.col("lse") == (lse_named(lse, snapshot) or lse)) if lse else rows


def query(snapshot: Snapshot, text: str, days: Iterable[date] | None = None) -> pl.DataFrame:
    """One SELECT, which can reach no file but the warehouse's tables. `days` narrows every view."""
    try:
        statements = duckdb.extract_statements(text)
        if len(statements) != 1 or statements[0].type not in _READING:
            raise InputError("Give one SELECT (or SHOW, DESCRIBE or SUMMARIZE): the views are read-only.")
        with views.connect(snapshot, text, days) as connection:
            folder = (snapshot.layout.home / "tables").as_posix() + "/"
            tables = f"{sql.quote(folder)}, {sql.quote(glob.escape(folder))}"
            connection.execute(
                f"SET allowed_directories = [{tables}]; SET enable_external_access = false; "
                "SET python_enable_replacements = false; SET lock_configuration = true"
            )
            rows: pl.DataFrame = connection.sql(text).pl()
            return rows
    except duckdb.CatalogException as error:
        first_line = str(error).splitlines()[0]
        raise InputError(f'{first_line}\nList the views with: bidscreen sql "SHOW TABLES"') from None
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        raise InputError(str(error)) from None
