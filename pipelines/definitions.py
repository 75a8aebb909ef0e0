"""The code location that Dagster loads."""

import warnings

from pipelines import tuning
from pipelines.wiring import build_definitions
from warehouse.store.home import home_folder

# The pins hold Dagster still, so its notices of beta features would only alarm.
warnings.filterwarnings("ignore", ".*is currently in beta")

tuning.tune()
defs = build_definitions(home_folder())
