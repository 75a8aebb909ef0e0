"""The Dagster instance in a warehouse. Every use of Dagster's private API is in this folder."""
