"""Read-only SQL over the views."""

import glob
from collections.abc import Iterable
from datetime import date

import duckdb
import polars as pl

import sql
from market.errors import InputError
from warehouse import views
from warehouse.engine.graph import Graph
from warehouse.schema import View
from warehouse.store import Snapshot

_READING = (duckdb.StatementType.SELECT,)


def day_rows(graph: Graph, snapshot: Snapshot, view: View, days: Iterable[date]) -> pl.DataFrame:
    """A view's rows for some days, in public names and units."""
    return query(graph, snapshot, f"FROM {view.name}", days)


def query(graph: Graph, snapshot: Snapshot, text: str, days: Iterable[date] | None = None) -> pl.DataFrame:
    """One SELECT, which can reach no file but the warehouse's tables. `days` narrows every view."""
    try:
        statements = duckdb.extract_statements(text)
        if len(statements) != 1 or statements[0].type not in _READING:
            raise InputError("Give one SELECT (or SHOW, DESCRIBE or SUMMARIZE): the views are read-only.")
        with views.connect(graph, snapshot, text, days) as connection:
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
