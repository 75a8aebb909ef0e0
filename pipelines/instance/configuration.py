"""The instance's configuration: the operator's dagster.yaml, with what this release needs added in memory."""

import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from market.errors import InputError
from warehouse.store.disk import Layout

_POSTGRES_VARIABLE = "BIDSCREEN_POSTGRES_URL"
SCALE_OUT_VARIABLES = ("BIDSCREEN_REDIS_URL", _POSTGRES_VARIABLE)
# The modules that release 1.0.0 wrote. A user's own `pipelines` package would hide them.
_RENAMED = {
    "pipelines.history": "bidscreen.run_history",
    "pipelines.scale_out.launcher": "bidscreen.run_launcher",
}
_QUEUE = {"module": "bidscreen.run_queue", "class": "MarketDayFirst"}


def is_scaled_out() -> bool:
    given = [name for name in SCALE_OUT_VARIABLES if os.environ.get(name)]
    if len(given) == 1:
        raise InputError(f"Scale-out takes both {' and '.join(SCALE_OUT_VARIABLES)}; only {given[0]} is set.")
    if given and not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise InputError('Scale-out needs its extra. In the checkout: pip install ".[scale-out]"')
    return bool(given)


def configuration_file(home: Path) -> Path:
    """Written once, and then the operator's to edit."""
    name = "scale_out/dagster.yaml" if is_scaled_out() else "dagster.yaml"
    path = home / "dagster" / name
    if not path.exists():
        Layout(home).write(path, (Path(__file__).parent / name).read_bytes())
    return path


def configuration(home: Path) -> dict[str, Any]:
    path = configuration_file(home)
    try:
        stored = _renamed(yaml.safe_load(path.read_bytes()) or {})
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not YAML: {error}\nFix it, or delete it to get a new one.") from None
    if not isinstance(stored, dict):
        raise InputError(f"{path} holds no settings. Fix it, or delete it to get a new one.")
    artifacts = {"module": "dagster._core.storage.root", "class": "LocalArtifactStorage"}
    defaults = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "local_artifact_storage": artifacts | {"config": {"base_dir": str(path.parent)}},
    }
    # Dagster's own queue gives way to ours, with the same options. Any other coordinator stays.
    coordinator = stored.get("run_coordinator")
    if not coordinator:
        stored["run_coordinator"] = _QUEUE | {"config": stored.pop("run_queue", None) or {}}
    elif isinstance(coordinator, dict) and coordinator.get("class") == "QueuedRunCoordinator":
        coordinator |= _QUEUE
    return defaults | stored


def environment() -> dict[str, str]:
    """Variables for the processes that use the instance."""
    variables = {"DAGSTER_EVENT_BATCH_SIZE": os.environ.get("DAGSTER_EVENT_BATCH_SIZE", "500")}
    # dagster-postgres installs psycopg2, which SQLAlchemy no longer takes by default.
    if url := os.environ.get(_POSTGRES_VARIABLE):
        variables[_POSTGRES_VARIABLE] = re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", url)
    return variables


def _renamed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(each) for key, each in value.items()}
    return _RENAMED.get(value, value) if isinstance(value, str) else value
