"""Dagster's run history, kept in the warehouse so that every way of starting Dagster shares it."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.legacy_storage import CompositeStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._serdes import ConfigurableClassData
from dagster_shared.record import copy

from warehouse.store.disk import Layout
from warehouse.store.home import HOME_VARIABLE, home_folder

_DEFAULT_CONFIGURATION = Path(__file__).with_name("dagster.yaml")
_CHECK_PLANNED = dg.DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED


def dagster_home(home: Path) -> Path:
    """The warehouse's DAGSTER_HOME. Its dagster.yaml is written once, and is the operator's to edit."""
    configuration = home / "dagster" / "dagster.yaml"
    if not configuration.exists():
        Layout(home).write(configuration, _DEFAULT_CONFIGURATION.read_bytes())
    return configuration.parent


@contextlib.contextmanager
def instance_of(home: Path) -> Iterator[dg.DagsterInstance]:
    outer = os.environ.get(HOME_VARIABLE)
    os.environ[HOME_VARIABLE] = str(home)
    try:
        with dg.DagsterInstance.from_config(str(dagster_home(home))) as instance:
            yield instance
    finally:
        if outer is None:
            del os.environ[HOME_VARIABLE]
        else:
            os.environ[HOME_VARIABLE] = outer


class _EventLog(ConsolidatedSqliteEventLogStorage):
    """Dagster's SQLite event log on connections that stay open, since opening one is most of its cost."""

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


def _open(folder: Path, inst_data: ConfigurableClassData | None = None) -> CompositeStorage:
    return CompositeStorage(
        SqliteRunStorage.from_local(str(folder)),
        _EventLog(folder),
        SqliteScheduleStorage.from_local(str(folder)),
        inst_data,
    )


def create_databases(folder: Path) -> None:
    _open(folder).event_log_storage.dispose()


class WarehouseHistory(CompositeStorage):
    """Named in dagster.yaml. It finds the warehouse as the command line does, so no path is stored."""

    @classmethod
    def config_type(cls) -> dict[str, Any]:
        return {}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> Any:
        home = home_folder()
        folder = home / "dagster" / "history"
        if not folder.exists():
            # Made aside and renamed, so that two first runs, or a killed one, leave no half-made database.
            folder.parent.mkdir(parents=True, exist_ok=True)
            with Layout(home).scratch() as draft:
                create_databases(draft)
                with contextlib.suppress(OSError):
                    draft.rename(folder)
        return _open(folder, inst_data)
