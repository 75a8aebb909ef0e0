"""A released name, which stored dagster.yaml files use."""

from pipelines.instance.scale_out.launcher import WatchfulLauncher

__all__ = ["WatchfulLauncher"]
