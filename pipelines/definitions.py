"""The code location that Dagster loads."""

import warnings

from warehouse import tuning

# Before the imports below, since Polars reads its allocator's setting as it is imported.
tuning.tune()

from pipelines.wiring import build_definitions  # noqa: E402
from warehouse.store.home import home_folder  # noqa: E402

# The pins hold Dagster still, so its notices of beta features would only alarm.
warnings.filterwarnings("ignore", ".*is currently in beta")

defs = build_definitions(home_folder())
