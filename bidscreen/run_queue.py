"""The run queue, under a name that dagster.yaml can keep."""

from pipelines.instance.queue import MarketDayFirst

__all__ = ["MarketDayFirst"]
