"""The views of the schema `stored`: each table's parts, joined to what the log says about them."""

import re
from collections.abc import Callable, Collection

import sql
from warehouse.engine.graph import Graph
from warehouse.schema import Table, View
from warehouse.store.deltas import POSITION

# From a table, and whether its deltas are wanted too, to a relation of its files' rows with their `filename`.
Files = Callable[[Table, bool], str]

_LOADING = 'c."commit" AS file_id, c.committed_at AS loaded_at, NOT c.is_current AS is_retracted'
_REVISION = "c.revision, c.is_current, c.committed_at, nullif(c.run_id, '') AS run_id"


def stored_views(graph: Graph, files: Files) -> dict[str, str]:
    """Each view, after those that it reads."""
    views = {"catalog": sql.text("views/catalog")}
    for table in graph.tables.values():
        # The catalog comes first, so that DuckDB opens the index before it lists the files that it names.
        whole = (
            f"SELECT p.* EXCLUDE (filename), {_REVISION if table.kind is None else _LOADING} "
            f"FROM catalog AS c JOIN {files(table, False)} AS p ON c.file = parse_filename(p.filename) "
            f"WHERE c.table_name = '{table.name}' AND c.is_first"
        )
        views[f"{table.name}_history"] = whole
        if table.stores_deltas:
            views[f"{table.name}_history"] += f" AND c.delta = '' UNION ALL BY NAME {_rebuilt(table, files)}"
        views[table.name] = f"{whole} AND c.is_current"
        if table.replaces:
            # With the day in the window, a filter on it still reaches the files.
            key = dict.fromkeys(("operating_day", *table.replaces) if table.is_daily else table.replaces)
            newest = f"file_id = max(file_id) OVER (PARTITION BY {', '.join(key)})"
            views[table.name] = f"FROM ({views[table.name]}) QUALIFY {newest}"
    return views | {stored_name(graph, view): sql.text(f"views/{view.name}") for view in graph.views.values()}


def stored_name(graph: Graph, view: View) -> str:
    return f"{view.name}_view" if view.name in graph.tables else view.name


def words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.lower()))


def names_in(body: str) -> set[str]:
    return words(re.sub(r"--.*|'[^']*'", "", body))


def qualified(body: str, stored: Collection[str]) -> str:
    """With the schema before each view that it reads, which the first releases of DuckDB 1 cannot infer."""
    names = set(stored) - set(re.findall(r"(\w+) AS (?:MATERIALIZED )?\(", body))
    return re.sub(
        r"--.*|'[^']*'|\b(FROM|JOIN) (\w+)",
        lambda found: f"{found[1]} stored.{found[2]}" if found[2] in names else found[0],
        body,
    )


def with_dependencies(stored: dict[str, str], names: set[str]) -> set[str]:
    needed = set(names)
    for name in reversed(stored):
        if name in needed:
            needed |= names_in(stored[name]) & stored.keys()
    return needed


def _rebuilt(table: Table, files: Files) -> str:
    """The revisions stored as deltas. A row lives from the one that adds it until one drops it."""
    columns = ", ".join(f'p."{name}"' for name in table.names)
    return f"""(
        WITH chain AS (
            SELECT *, max(revision) FILTER (delta = '') OVER (PARTITION BY day ORDER BY revision) AS base
            FROM catalog WHERE table_name = '{table.name}'
        ),
        lives AS (
            SELECT {columns}, p.{POSITION}, c.base AS _base, c.revision AS _from,
                lead(c.revision) OVER (PARTITION BY {columns}, c.base ORDER BY c.revision) AS _until
            FROM chain AS c JOIN {files(table, True)} AS p
                ON coalesce(nullif(c.delta, ''), c.sha256) || '.parquet' = parse_filename(p.filename)
            SEMI JOIN (FROM chain WHERE delta <> '') AS d ON d.day = c.day AND d.base = c.base
        )
        SELECT {columns}, {_REVISION}
        FROM chain AS c JOIN lives AS p ON c.day = p.operating_day AND c.base = p._base
            AND c.revision >= p._from AND c.revision < coalesce(p._until, c.revision + 1)
        WHERE c.delta <> '' AND coalesce(p.{POSITION}, 0) >= 0
    )"""
