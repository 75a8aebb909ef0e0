"""Whatever release 1.0.0 offered is still offered."""

import shutil
from importlib import import_module

import pytest

from bidscreen.cli import cli
from market_day import outbox
from pipelines.wiring import build_definitions
from tests.compatibility import describing, released


def test_the_public_surface_only_grows(stored, database_file):
    # Today's code writes the views and the outbox again.
    shutil.rmtree(stored.home / "outbox")
    for name in ("outbox.delivered", "bidscreen.duckdb", "views.stamp"):
        (stored.home / name).unlink()
    outbox.deliver(stored.warehouse)
    stored("status")
    today = describing.surface(cli, build_definitions(stored.home), stored.home)
    lost = [
        (part, line) for part, lines in released.SURFACE.items() for line in lines if line not in today[part]
    ]
    assert not lost


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("pipelines.cli", "main"),
        ("pipelines.history", "WarehouseHistory"),
        ("pipelines.scale_out.launcher", "WatchfulLauncher"),
    ],
)
def test_released_module_names_still_import(module, name):
    assert callable(getattr(import_module(module), name))
