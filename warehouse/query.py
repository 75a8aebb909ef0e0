"""Read-only SQL over the views."""

import glob
import re
from collections.abc import Collection, Iterable
from datetime import date

import duckdb
import polars as pl

import sql
from market.errors import InputError
from warehouse import views
from warehouse.engine.graph import Graph
from warehouse.schema import Table, View
from warehouse.store import Entry, Snapshot
from warehouse.store.deltas import POSITION
from warehouse.stored_views import names_in, stored_name, stored_views, with_dependencies, words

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
        with _connect(graph, snapshot, text, days) as connection:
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


def _connect(
    graph: Graph, snapshot: Snapshot, text: str, days: Iterable[date] | None
) -> duckdb.DuckDBPyConnection:
    """The views that the query names, in memory, over exactly this snapshot (and these days alone)."""
    lists_views = re.search(r"\b(show|information_schema|duckdb_\w+)\b", text, re.IGNORECASE)
    wanted = [view for name, view in views.public_views(graph).items() if lists_views or name in words(text)]
    needed = with_dependencies(stored_views(graph, lambda *_: ""), {view.stored for view in wanted})
    index = _index_rows(graph, snapshot, needed, None if days is None else list(days))
    connection = sql.connect()
    connection.register("log_index", index.to_arrow())

    def files(table: Table, with_deltas: bool) -> str:
        if f"{table.name}_history" not in needed and (with_deltas or table.name not in needed):
            return ""
        own = index.filter(pl.col("table_name") == table.name, pl.col("row_count") > 0)[Entry._fields]
        entries = list(map(Entry._make, own.iter_rows()))
        return _files(connection, snapshot, table, entries, with_deltas=with_deltas, hashed=days is not None)

    kept = {name: body for name, body in stored_views(graph, files).items() if name in needed}
    connection.execute(";\n".join(views.statements(kept, wanted, with_comments=bool(lists_views))))
    return connection


def _index_rows(
    graph: Graph, snapshot: Snapshot, needed: set[str], days: Collection[date] | None
) -> pl.DataFrame:
    """No more of the log than the views need, so that replaced revisions cost a query nothing."""
    written = (view for view in graph.views.values() if stored_name(graph, view) in needed)
    if any(names_in(sql.text(f"views/{view.name}")) & {"log_index", "catalog"} for view in written):
        return snapshot.index if days is None else snapshot.where(pl.col("day").is_in(days).fill_null(True))
    with_history = [name for name in graph.tables if f"{name}_history" in needed]
    tables = [table for name, table in graph.tables.items() if name in needed or name in with_history]
    is_newest = pl.col("revision") == pl.col("revision").max().over("table_name", "stage", "day")
    return snapshot.about(tables, days).filter(is_newest | pl.col("table_name").is_in(with_history))


def _files(
    connection: duckdb.DuckDBPyConnection,
    snapshot: Snapshot,
    table: Table,
    entries: list[Entry],
    *,
    with_deltas: bool,
    hashed: bool,
) -> str:
    """The entries' files as one relation. A few days are `hashed`, so that no altered verdict is shown."""
    layout, newest, paths, rebuilt = snapshot.layout, {entry.day: entry for entry in entries}, set(), []
    for entry in entries:
        if entry.delta and with_deltas:
            paths.add(layout.delta(table, entry.day, entry.delta))
            if hashed:
                snapshot.reader.delta(table, entry)
        elif not entry.delta or entry is newest[entry.day]:
            path = layout.whole(table, entry)
            if snapshot.reader.whole(table, entry) if hashed else not entry.delta or path.exists():
                paths.add(path)
            else:
                # Current in this snapshot, but replaced since.
                rebuilt.append(snapshot.read_entries(table, [entry]).with_columns(filename=pl.lit(path.name)))
    # Gives every declared column, also one that is newer than all of the parts.
    columns = [*map(views.null_column, table.columns), "'' AS filename", *[f"0 AS {POSITION}"] * with_deltas]
    sources = [f"SELECT {', '.join(columns)} WHERE false"]
    if paths:
        sources.append(f"FROM {views.read_parquet(table, sorted(glob.escape(p.as_posix()) for p in paths))}")
    if rebuilt:
        connection.register(f"rebuilt_{table.name}", pl.concat(rebuilt).to_arrow())
        sources.append(f"FROM rebuilt_{table.name}")
    return f"({' UNION ALL BY NAME '.join(sources)})"
