"""The Dagster graph: one module per stage, each beside its quality checks."""
