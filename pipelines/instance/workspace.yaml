# What `bidscreen ui` loads. Dagster stores the state of schedules and sensors under the location's name,
# so that name must never change.
load_from:
  - python_module:
      module_name: bidscreen.definitions
      location_name: pipelines.definitions
