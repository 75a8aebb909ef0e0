"""The store: an archive of source files, immutable Parquet parts, and a log that says which parts count."""

from warehouse.store.home import Warehouse
from warehouse.store.log import Commit, Part
from warehouse.store.segments import Entry
from warehouse.store.snapshot import Snapshot, SourceFile

__all__ = ["Commit", "Entry", "Part", "Snapshot", "SourceFile", "Warehouse"]
