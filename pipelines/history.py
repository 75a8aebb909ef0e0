"""A released name, which stored dagster.yaml files use."""

from pipelines.instance.storage import WarehouseHistory

__all__ = ["WarehouseHistory"]
