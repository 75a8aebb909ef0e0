"""The code location for a Dagster deployment of your own. It sets no executor and no interpreter option."""

from pipelines.wiring import build_definitions
from warehouse.store.home import home_folder

defs = build_definitions(home_folder())
