"""All of Dagster, and only Dagster: Definitions, jobs, schedules, sensors and the instance."""
