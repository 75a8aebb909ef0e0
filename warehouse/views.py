"""The views, in `bidscreen.duckdb` and in memory.

They read the index as they are queried, so a client that keeps the file open sees each new commit and never
blocks one. The schema `stored` has the tables in stored units; `main` has what people query.
"""

import contextlib
import glob
import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

import sql
from warehouse.engine.graph import Graph
from warehouse.log_views import FILES, REVISIONS
from warehouse.schema import FILE_ID, Column, Table, Type
from warehouse.store import Warehouse, deltas
from warehouse.store.disk import Layout, publish, sha256_of
from warehouse.stored_views import qualified, stored_name, stored_views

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
        PublicView(view.name, view.grain, view.columns, stored_name(graph, view))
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


@contextlib.contextmanager
def refreshing(graph: Graph, warehouse: Warehouse) -> Iterator[None]:
    """`refresh`, beside the work of the block. Writing the views of a new warehouse takes seconds."""
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(refresh, graph, Warehouse(warehouse.home))
        yield
    done.result()


def write_database(graph: Graph, layout: Layout) -> None:
    was_current = is_current(graph, layout)
    for path, schema in placeholders(graph, layout).items():
        if not (was_current and path.exists()):
            schema.to_frame().write_parquet(content := io.BytesIO())
            layout.write(path, content.getvalue())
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


def placeholders(graph: Graph, layout: Layout) -> dict[Path, pl.Schema]:
    """Parts with no rows, since DuckDB cannot make a view over a pattern that matches no file."""
    tables = graph.tables.values()
    return {layout.placeholder(table): table.schema for table in tables} | {
        layout.delta(table, None, "empty"): deltas.schema(table) for table in tables if table.stores_deltas
    }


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
    # Only this file has a schema of that name, whatever else a client has attached.
    marker = f"folder_{sha256_of(layout.home.as_posix().encode(errors='replace'))[:12]}"
    stored = {"log_index": _log_index(layout, marker)} | stored_views(graph, partial(_every_file, layout))
    views = statements(stored, public_views(graph).values(), with_comments=True)
    return ";\n".join([f"CREATE SCHEMA {marker}", *views])


def _log_index(layout: Layout, marker: str) -> str:
    """Fails in a copy of the file, since its views would answer from the original's folder."""
    head, folder = (glob.escape(path.as_posix()) for path in (layout.index, layout.summary.parent))
    own_path = sql.quote(layout.database.as_posix())
    message = (
        f"These views read the warehouse in {layout.home}, and this file was opened elsewhere. "
        "If it was copied or moved, run `bidscreen status --home` on its folder, and open it again."
    )
    return f"""
        WITH head AS MATERIALIZED (
            FROM read_parquet({sql.quote(head)}, hive_partitioning = false)
            WHERE (
                SELECT CASE WHEN count(*) > 0 THEN error({sql.quote(message)}) ELSE true END
                FROM duckdb_databases() JOIN duckdb_schemas() USING (database_name)
                WHERE schema_name = '{marker}'
                    AND replace(replace(path, chr(92), '/'), '/./', '/') <> {own_path}
            )
        )
        FROM head UNION ALL
        FROM read_parquet({sql.quote(f"{folder}/*.parquet")}, hive_partitioning = false)
        WHERE "commit" < (SELECT min("commit") FROM head)"""


def _create(database: Path, script: str) -> None:
    # The oldest storage format, so that DuckDB 1.x opens the file too.
    with sql.connect(str(database), storage_compatibility_version="v1.0.0") as connection:
        connection.execute(f"BEGIN; {script}; COMMIT; CHECKPOINT")


def statements(stored: dict[str, str], views: Iterable[PublicView], *, with_comments: bool) -> Iterator[str]:
    yield "CREATE SCHEMA stored; USE stored"
    for name, body in stored.items():
        yield f"CREATE VIEW stored.{name} AS {qualified(body, stored)}\n"
    yield "USE main"
    for view in views:
        yield f"CREATE VIEW main.{view.name} AS {view.select()}"
        if with_comments:
            yield f"COMMENT ON VIEW main.{view.name} IS {sql.quote(view.grain)}"
            for column in view.columns:
                name = f'main.{view.name}."{column.public_name}"'
                yield f"COMMENT ON COLUMN {name} IS {sql.quote(column.meaning)}"


def _every_file(layout: Layout, table: Table, with_deltas: bool) -> str:
    folder = glob.escape((layout.home / "tables" / table.name).as_posix())
    places = ["*/", "*/deltas/"] if with_deltas else ["*/" if table.is_daily else ""]
    return read_parquet(table, [f"{folder}/{place}*.parquet" for place in places])


def read_parquet(table: Table, patterns: Iterable[str]) -> str:
    files = f"[{', '.join(map(sql.quote, patterns))}]"
    hive = "true, hive_types = {'operating_day': DATE}" if table.is_daily else "false"
    return f"read_parquet({files}, filename = true, union_by_name = true, hive_partitioning = {hive})"


def _public_column(column: Column) -> str:
    value = f'"{column.name}"'
    if column.type in _SCALES:
        value = f"CAST({value} AS DECIMAL(18, 0)) * {_SCALES[column.type]}"
    return f'CAST({value} AS {column.type.view_type}) AS "{column.public_name}"'


def null_column(column: Column) -> str:
    return f'CAST(NULL AS {"BIGINT" if column.type in _SCALES else column.type.view_type}) AS "{column.name}"'
