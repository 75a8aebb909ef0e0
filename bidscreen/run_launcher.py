"""The scale-out run launcher, under a name that dagster.yaml can keep."""

from pipelines.instance.scale_out.launcher import WatchfulLauncher

__all__ = ["WatchfulLauncher"]
