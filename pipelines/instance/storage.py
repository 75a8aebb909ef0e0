"""Dagster's run history, kept in the warehouse so that every way of starting Dagster shares it."""

import contextlib
import glob
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.legacy_storage import CompositeStorage
from dagster._serdes import ConfigurableClassData

from market.errors import InputError
from pipelines.instance.configuration import configuration, configuration_file, environment
from pipelines.instance.databases import EventLog, Runs, Schedules, create_databases
from warehouse.store.disk import Layout
from warehouse.store.home import HOME_VARIABLE, home_folder

_NO_SETTINGS = Path(__file__).with_name("empty.yaml")


@contextlib.contextmanager
def instance_of(home: Path) -> Iterator[dg.DagsterInstance]:
    path = configuration_file(home)
    try:
        # Dagster takes its file's path as a glob, so it is given the settings themselves.
        ref = InstanceRef.from_dir(
            str(path.parent), config_filename=glob.escape(str(_NO_SETTINGS)), overrides=configuration(home)
        )
    except dg.DagsterInvalidConfigError as error:
        problems = " ".join(each.message for each in error.errors) or str(error)
        raise InputError(f"{path}: {problems}\nFix it, or delete it to get a new one.") from None
    with (
        _variables(environment() | {HOME_VARIABLE: str(home)}),
        dg.DagsterInstance.from_ref(ref) as instance,
    ):
        yield instance


@contextlib.contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    outer = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(outer)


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
        return CompositeStorage(
            Runs(folder, "runs"), EventLog(folder), Schedules(folder, "schedules"), inst_data
        )
