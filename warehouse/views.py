"""The views, in `bidscreen.duckdb` and in memory.

They read the index as they are queried, so a client that keeps the file open sees each new commit and never
blocks one. The schema `stored` has the tables in stored units; `main` has what people query.
"""

import contextlib
import glob
import io
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

import sql
from warehouse.engine.graph import Graph
from warehouse.log_views import FILES, REVISIONS
from warehouse.schema import FILE_ID, Column, Table, Type, View
from warehouse.store import Snapshot, Warehouse
from warehouse.store.disk import Layout, publish, sha256_of

_REVISION = tuple(
    c for c in REVISIONS.columns if c.name in ("revision", "is_current", "committed_at", "run_id")
)
_LOADING = (
    FILE_ID,
    next(column for column in FILES.columns if column.name == "loaded_at"),
    Column("is_retracted", Type.BOOLEAN, "Its file was withdrawn"),
)
_SCALES = {Type.KW: "0.001", Type.MICROS: "0.000001"}


@dataclass(frozen=True)
class PublicView:
    name: str
    grain: str
    columns: tuple[Column, ...]
    stored: str

    def select(self) -> str:
        return f"SELECT {', '.join(map(_public_column, self.columns))} FROM stored.{self.stored}"


def public_views(graph: Graph) -> dict[str, PublicView]:
    views = [
        PublicView(view.name, view.grain, view.columns, _stored_name(graph, view))
        for view in graph.views.values()
    ]
    for table in graph.tables.values():
        is_input = table.kind is not None
        if table.view is not None:
            columns = (*table.columns, FILE_ID) if is_input else table.columns
            views.append(PublicView(table.view or table.name, table.grain, columns, table.name))
        history = f"{table.name}_history"
        grain = f"{table.grain}, in every {'file ever loaded' if is_input else 'revision'}"
        views.append(
            PublicView(history, grain, (*table.columns, *(_LOADING if is_input else _REVISION)), history)
        )
    return {view.name: view for view in views}


def refresh(graph: Graph, warehouse: Warehouse) -> None:
    """Renew `bidscreen.duckdb` after a move, an upgrade or a crash. A read-only folder is left be."""
    with contextlib.suppress(OSError):
        warehouse.refresh_index()
        write_database(graph, warehouse.layout)


def write_database(graph: Graph, layout: Layout) -> None:
    was_current = is_current(graph, layout)
    for table in graph.tables.values():
        if not (was_current and layout.placeholder(table).exists()):
            layout.write(layout.placeholder(table), _no_rows(table))
    if was_current:
        return
    script = _script(graph, layout)
    with layout.scratch() as folder:
        folder.mkdir()
        draft = folder / layout.database.name
        try:
            _create(draft, script)
        except duckdb.Error as error:
            raise OSError(str(error)) from error
        publish(draft, layout.database)
    layout.write(layout.home / "views.stamp", sha256_of(script.encode()).encode())


def is_current(graph: Graph, layout: Layout) -> bool:
    """Whether `bidscreen.duckdb` was written for this folder and release. A read-only copy's was not."""
    stamp_file, stamp = layout.home / "views.stamp", sha256_of(_script(graph, layout).encode()).encode()
    return layout.database.exists() and stamp_file.exists() and stamp_file.read_bytes() == stamp


def altered(graph: Graph, layout: Layout) -> str | None:
    """Something in a current `bidscreen.duckdb` that is not as it was written."""
    with tempfile.TemporaryDirectory() as stored, tempfile.TemporaryDirectory() as fresh:
        _create(Path(fresh, layout.database.name), _script(graph, layout))
        # A copy, since a client may hold the file locked.
        shutil.copyfile(layout.database, Path(stored, layout.database.name))
        try:
            differing = _definitions(Path(stored, layout.database.name))
        except duckdb.Error:
            return "it cannot be read"
        differing ^= _definitions(Path(fresh, layout.database.name))
    return min(differing)[0] if differing else None


def _definitions(database: Path) -> set[tuple[str, ...]]:
    with sql.connect(str(database)) as connection:
        defined = connection.sql(
            "SELECT schema_name || '.' || view_name, sql FROM system.main.duckdb_views() WHERE NOT internal "
            "UNION ALL SELECT table_name, 'table' FROM system.main.duckdb_tables() "
            "UNION ALL SELECT function_name, 'macro' FROM system.main.duckdb_functions() WHERE NOT internal"
        )
        return set(defined.fetchall())


def _script(graph: Graph, layout: Layout) -> str:
    index = f"FROM read_parquet({sql.quote(glob.escape(layout.index.as_posix()))}, hive_partitioning = false)"
    stored = {"log_index": index} | _stored_views(graph, lambda table: _every_part(layout, table))
    return ";\n".join(_statements(stored, public_views(graph).values(), with_comments=True))


def _create(database: Path, script: str) -> None:
    with sql.connect(str(database)) as connection:
        connection.execute(f"BEGIN; {script}; COMMIT; CHECKPOINT")


def connect(
    graph: Graph, snapshot: Snapshot, query: str, days: Iterable[date] | None = None
) -> duckdb.DuckDBPyConnection:
    """The views that the query names, in memory, over exactly this snapshot (and these days alone)."""
    only = None if days is None else {None, *days}

    def parts(table: Table) -> str:
        days = (day for day in snapshot.parts_by_day(table) if only is None or day in only)
        entries = [entry for day in days for entry in snapshot.parts_by_day(table)[day] if entry.row_count]
        # A few days are quick to hash, so an altered part is never shown as a day's limit or verdict.
        for entry in entries if only else ():
            snapshot.content(table, entry)
        paths = {snapshot.layout.part(table, entry.day, entry.sha256).as_posix() for entry in entries}
        # Gives every declared column, also one that is newer than all of the parts.
        no_rows = f"SELECT {', '.join(map(_null_column, table.columns))}, '' AS filename WHERE false"
        if not paths:
            return f"({no_rows})"
        files = ", ".join(sql.quote(glob.escape(path)) for path in sorted(paths))
        return f"({no_rows} UNION ALL BY NAME FROM {_read_parquet(table, f'[{files}]')})"

    views = public_views(graph)
    lists_views = re.search(r"\b(show|information_schema|duckdb_\w+)\b", query, re.IGNORECASE)
    wanted = [view for name, view in views.items() if lists_views or name in _words(query)]
    needed = _with_dependencies(_stored_views(graph, lambda _: ""), {view.stored for view in wanted})
    stored = _stored_views(graph, lambda table: parts(table) if f"{table.name}_history" in needed else "")
    index = snapshot.index
    if only is not None:
        index = index.filter(pl.col("day").is_null() | pl.col("day").is_in([day for day in only if day]))
    connection = sql.connect()
    connection.register("log_index", index.to_arrow())
    kept = {name: body for name, body in stored.items() if name in needed}
    connection.execute(";\n".join(_statements(kept, wanted, with_comments=bool(lists_views))))
    return connection


def _stored_views(graph: Graph, parts: Callable[[Table], str]) -> dict[str, str]:
    """Each view of the schema `stored`, after those that it reads."""
    views = {"catalog": sql.text("views/catalog")}
    for table in graph.tables.values():
        about = (
            'c."commit" AS file_id, c.committed_at AS loaded_at, NOT c.is_current AS is_retracted'
            if table.kind is not None
            else "c.revision, c.is_current, c.committed_at, nullif(c.run_id, '') AS run_id"
        )
        views[f"{table.name}_history"] = (
            f"SELECT p.* EXCLUDE (filename), {about} FROM {parts(table)} AS p "
            f"JOIN catalog AS c ON c.sha256 = p.filename[-72:-9] "
            f"WHERE c.table_name = '{table.name}' AND c.is_first"
        )
        current = "NOT is_retracted" if table.kind is not None else "is_current"
        views[table.name] = f"FROM {table.name}_history WHERE {current}"
        if table.replaces:
            # With the day in the window, a filter on it still reaches the files.
            key = dict.fromkeys(("operating_day", *table.replaces) if table.is_daily else table.replaces)
            views[table.name] += f" QUALIFY file_id = max(file_id) OVER (PARTITION BY {', '.join(key)})"
    return views | {
        _stored_name(graph, view): sql.text(f"views/{view.name}") for view in graph.views.values()
    }


def _stored_name(graph: Graph, view: View) -> str:
    return f"{view.name}_view" if view.name in graph.tables else view.name


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.lower()))


def _with_dependencies(stored: dict[str, str], names: set[str]) -> set[str]:
    needed = set(names)
    for name in reversed(stored):
        if name in needed:
            needed |= _words(re.sub(r"--.*|'[^']*'", "", stored[name])) & stored.keys()
    return needed


def _statements(stored: dict[str, str], views: Iterable[PublicView], *, with_comments: bool) -> Iterator[str]:
    yield "CREATE SCHEMA stored; USE stored"
    for name, body in stored.items():
        yield f"CREATE VIEW stored.{name} AS {body}\n"
    yield "USE main"
    for view in views:
        yield f"CREATE VIEW main.{view.name} AS {view.select()}"
        if with_comments:
            yield f"COMMENT ON VIEW main.{view.name} IS {sql.quote(view.grain)}"
            for column in view.columns:
                name = f'main.{view.name}."{column.public_name}"'
                yield f"COMMENT ON COLUMN {name} IS {sql.quote(column.meaning)}"


def _every_part(layout: Layout, table: Table) -> str:
    folder = glob.escape((layout.home / "tables" / table.name).as_posix())
    return _read_parquet(table, sql.quote(f"{folder}/{'*/' if table.is_daily else ''}*.parquet"))


def _read_parquet(table: Table, files: str) -> str:
    hive = "true, hive_types = {'operating_day': DATE}" if table.is_daily else "false"
    return f"read_parquet({files}, filename = true, union_by_name = true, hive_partitioning = {hive})"


def _public_column(column: Column) -> str:
    value = f'"{column.name}"'
    if column.type in _SCALES:
        value = f"CAST({value} AS DECIMAL(18, 0)) * {_SCALES[column.type]}"
    return f'CAST({value} AS {column.type.view_type}) AS "{column.public_name}"'


def _null_column(column: Column) -> str:
    return f'CAST(NULL AS {"BIGINT" if column.type in _SCALES else column.type.view_type}) AS "{column.name}"'


def _no_rows(table: Table) -> bytes:
    content = io.BytesIO()
    table.empty().write_parquet(content)
    return content.getvalue()
