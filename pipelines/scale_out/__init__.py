"""A released name, which stored dagster.yaml files use."""
