"""The code location that Dagster loads: `dagster dev -m bidscreen.definitions`."""

from pipelines.definitions import defs

__all__ = ["defs"]
