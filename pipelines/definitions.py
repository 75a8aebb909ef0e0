"""The code location that Dagster loads."""

from pipelines.wiring import build_definitions
from warehouse.store.home import home_folder

defs = build_definitions(home_folder())
