"""Dagster's SQLite event log, made quick enough for a year of daily partitions."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster_shared.record import copy

_CHECK_PLANNED = dg.DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED


class EventLog(ConsolidatedSqliteEventLogStorage):
    """Its connections stay open, since opening one is most of what an event costs."""

    def __init__(self, folder: Path) -> None:
        url = sqlalchemy.URL.create("sqlite", database=str(folder / "event_log.db"))
        self._engine = sqlalchemy.create_engine(url, connect_args={"timeout": 120}, max_overflow=-1)
        # With a write-ahead log this is still safe from corruption; results never depend on these events.
        sqlalchemy.event.listen(
            self._engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL")
        )
        self._poller = SqlPollingEventWatcher(self)
        self._schema_has: set[str] = set()
        super().__init__(str(folder))

    @contextlib.contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def store_event(self, event: dg.EventLogEntry) -> None:
        # Dagster plans a check once for each day of a range, yet resolves it once for the run. The other
        # rows would stay in the check's history as skipped.
        if event.dagster_event and event.dagster_event_type is _CHECK_PLANNED:
            once = copy(event.dagster_event.asset_check_planned_data, partitions_subset=None)
            event = event._replace(dagster_event=event.dagster_event._replace(event_specific_data=once))
        super().store_event(event)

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
