"""Dagster's run history, kept in the warehouse so that every way of starting Dagster shares it."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.storage.legacy_storage import CompositeStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._serdes import ConfigurableClassData

from market.errors import InputError
from pipelines.instance.event_log import EventLog
from warehouse.store.disk import Layout
from warehouse.store.home import HOME_VARIABLE, home_folder

_POSTGRES_VARIABLE = "BIDSCREEN_POSTGRES_URL"
SCALE_OUT_VARIABLES = ("BIDSCREEN_REDIS_URL", _POSTGRES_VARIABLE)
WORKSPACE = Path(__file__).with_name("workspace.yaml")
WORKER_MODULE = f"{__package__}.scale_out.worker"
# The modules that release 1.0.0 wrote into dagster.yaml, and their names now.
_RENAMED = {
    b"pipelines.history": b"bidscreen.run_history",
    b"pipelines.scale_out.launcher": b"bidscreen.run_launcher",
}


def dagster_home(home: Path) -> Path:
    """The warehouse's DAGSTER_HOME. Its dagster.yaml is written once, and is the operator's to edit."""
    name = "scale_out/dagster.yaml" if is_scaled_out() else "dagster.yaml"
    configuration = home / "dagster" / name
    if not configuration.exists():
        Layout(home).write(configuration, (Path(__file__).parent / name).read_bytes())
    elif _released_names_are_hidden():
        stored = renamed = configuration.read_bytes()
        for old, new in _RENAMED.items():
            renamed = re.sub(rb"(?<![\w.])%s(?![\w.])" % re.escape(old), new, renamed)
        if renamed != stored:
            Layout(home).write(configuration, renamed)
    return configuration.parent


def _released_names_are_hidden() -> bool:
    """Whether the user has a `pipelines` of their own. If not, a stored file stays as 1.0.0 can read it."""
    if __name__.startswith("pipelines."):
        return False
    # The wheel's is one folder with no __init__.py.
    found = find_spec("pipelines")
    return not found or bool(found.origin) or len(list(found.submodule_search_locations or ())) != 1


def is_scaled_out() -> bool:
    given = [name for name in SCALE_OUT_VARIABLES if os.environ.get(name)]
    if len(given) == 1:
        raise InputError(f"Scale-out takes both {' and '.join(SCALE_OUT_VARIABLES)}; only {given[0]} is set.")
    if given and not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise InputError('Scale-out needs its extra. In the checkout: pip install ".[scale-out]"')
    return bool(given)


@contextlib.contextmanager
def instance_of(home: Path) -> Iterator[dg.DagsterInstance]:
    _name_postgres_driver()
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


def _name_postgres_driver() -> None:
    """dagster-postgres installs psycopg2, which SQLAlchemy no longer takes by default."""
    if url := os.environ.get(_POSTGRES_VARIABLE):
        os.environ[_POSTGRES_VARIABLE] = re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", url)


def _open(folder: Path, inst_data: ConfigurableClassData | None = None) -> CompositeStorage:
    return CompositeStorage(
        SqliteRunStorage.from_local(str(folder)),
        EventLog(folder),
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
