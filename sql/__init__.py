"""DuckDB transforms and views: one SELECT a file, its grain in the first comment."""

from functools import cache
from pathlib import Path

import duckdb
import polars as pl


def path(name: str) -> Path:
    return Path(__file__).parent / f"{name}.sql"


def filed_under(folder: str) -> list[str]:
    """The names of the files that an asset runs."""
    return sorted(f"{folder}/{file.stem}" for file in (Path(__file__).parent / folder).glob("*.sql"))


@cache
def text(name: str) -> str:
    return path(name).read_text(encoding="utf-8")


def connect(database: str = ":memory:", **options: str) -> duckdb.DuckDBPyConnection:
    """A connection that speaks UTC, never downloads an extension and never spills into the current folder."""
    connection = duckdb.connect(
        database, config={"autoinstall_known_extensions": False, "temp_directory": "", **options}
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def run(name: str, **relations: pl.DataFrame) -> pl.DataFrame:
    """The rows of one SQL file, over frames named as its FROM clauses name them."""
    with _database().cursor() as cursor:
        cursor.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        for relation, frame in relations.items():
            cursor.register(relation, frame.to_arrow(compat_level=pl.CompatLevel.newest()))
        rows: pl.DataFrame = cursor.sql(text(name)).pl()
        return rows


def quote(literal: str) -> str:
    return "'" + literal.replace("'", "''") + "'"


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return connect()
