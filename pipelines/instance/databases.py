"""Dagster's SQLite databases, with connections that stay open: opening one is most of what a query costs."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.events import ASSET_EVENTS
from dagster._core.storage.asset_check_execution_record import AssetCheckExecutionRecord
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable, SqlEventLogStorageTable
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.sqlite import create_db_conn_string

_CHECK_PLANNED = dg.DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED
_CHECK_INDEX = (
    "CREATE INDEX IF NOT EXISTS bidscreen_checks ON asset_check_executions (asset_key, check_name, id)"
)
_NEWEST_EXECUTION = (
    AssetCheckExecutionsTable.select()
    .filter_by(asset_key=sqlalchemy.bindparam("key"), check_name=sqlalchemy.bindparam("name"))
    .order_by(AssetCheckExecutionsTable.c.id.desc())
    .limit(1)
)


def _engine(path: Path) -> sqlalchemy.Engine:
    url = sqlalchemy.URL.create("sqlite", database=str(path))
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": 120}, max_overflow=-1)
    # With a write-ahead log this is still safe from corruption; results never depend on this history.
    sqlalchemy.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL"))
    return engine


class _StaysOpen:
    """For a database that exists. Dagster's own `from_local` would first read every migration script."""

    def __init__(self, folder: Path, name: str) -> None:
        self._engine = _engine(folder / f"{name}.db")
        super().__init__(create_db_conn_string(str(folder), name))  # type: ignore[call-arg]

    @contextlib.contextmanager
    def connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def dispose(self) -> None:
        self._engine.dispose()


class Runs(_StaysOpen, SqliteRunStorage):
    pass


class Schedules(_StaysOpen, SqliteScheduleStorage):
    pass


class EventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, folder: Path) -> None:
        self._engine = _engine(folder / "event_log.db")
        self._poller = SqlPollingEventWatcher(self)
        self._schema_has: set[str] = set()
        super().__init__(str(folder))
        with self._connect() as connection:
            connection.exec_driver_sql(_CHECK_INDEX)

    @contextlib.contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def store_event(self, event: dg.EventLogEntry) -> None:
        self.store_event_batch([event])

    def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
        """One transaction and one insert, and one update of each asset's latest state."""
        rows = [self._event_to_row(event) for event in events]
        with self._connect() as connection:
            connection.execute(SqlEventLogStorageTable.insert(), rows)
            # The transaction holds SQLite's only write lock, so the ids have no gaps.
            last = connection.exec_driver_sql("SELECT last_insert_rowid()").scalar_one()
            stored = dict(enumerate(events, last - len(events) + 1))
            of_assets = {n: event for n, event in stored.items() if event.dagster_event_type in ASSET_EVENTS}
            self._store_asset_event_tags(connection, list(of_assets.values()), list(of_assets))
            latest = {
                (row["asset_key"], row["dagster_event_type"]): n for n, row in zip(stored, rows, strict=True)
            }
            for number in sorted(of_assets.keys() & set(latest.values())):
                self._store_asset_event(connection, stored[number], number)
            # Dagster would plan a check for each day of a range, yet resolve only one of those rows.
            planned = [
                _planned_check(number, event, row)
                for (number, event), row in zip(stored.items(), rows, strict=True)
                if event.dagster_event_type is _CHECK_PLANNED
            ]
            if planned:
                connection.execute(AssetCheckExecutionsTable.insert(), planned)
        for number, event in stored.items():
            if event.dagster_event_type is dg.DagsterEventType.ASSET_CHECK_EVALUATION:
                self.store_asset_check_event(event, number)

    def get_latest_asset_check_execution_by_key(
        self, check_keys: Sequence[dg.AssetCheckKey], partition_filter: Any = None
    ) -> Mapping[dg.AssetCheckKey, AssetCheckExecutionRecord]:
        """One look-up in an index for each check, where Dagster's query would read all its history."""
        if partition_filter:
            return super().get_latest_asset_check_execution_by_key(check_keys, partition_filter)
        with self._connect() as connection:
            rows = {
                key: connection.execute(
                    _NEWEST_EXECUTION, {"key": key.asset_key.to_string(), "name": key.name}
                )
                .mappings()
                .first()
                for key in check_keys
            }
        return {key: AssetCheckExecutionRecord.from_db_row(row, key) for key, row in rows.items() if row}

    # These two are asked for every event, and a schema only grows.
    def has_table(self, table_name: str) -> bool:
        if table_name not in self._schema_has and super().has_table(table_name):
            self._schema_has.add(table_name)
        return table_name in self._schema_has

    def _has_asset_key_col_on_connection(self, conn: sqlalchemy.Connection, column_name: str) -> bool:
        if column_name not in self._schema_has and super()._has_asset_key_col_on_connection(
            conn, column_name
        ):
            self._schema_has.add(column_name)
        return column_name in self._schema_has

    # The stock watcher waits for the database file to change, which open connections put off.
    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._poller.close()
        self._engine.dispose()


def create_databases(folder: Path) -> None:
    SqliteRunStorage.from_local(str(folder))
    SqliteScheduleStorage.from_local(str(folder))
    EventLog(folder).dispose()


def _planned_check(number: int, event: dg.EventLogEntry, row: Mapping[str, Any]) -> dict[str, Any]:
    planned = event.get_dagster_event().asset_check_planned_data
    return {
        "asset_key": planned.asset_key.to_string(),
        "check_name": planned.check_name,
        "run_id": event.run_id,
        "execution_status": "PLANNED",
        "evaluation_event": row["event"],
        "evaluation_event_timestamp": row["timestamp"],
        "evaluation_event_storage_id": number,
    }
