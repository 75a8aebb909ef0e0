"""The run history, under a name that dagster.yaml can keep: it is the same in a checkout and in the wheel."""

from pipelines.instance.storage import WarehouseHistory

__all__ = ["WarehouseHistory"]
