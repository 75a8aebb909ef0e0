"""The schema, the store, the views, and the engine that builds any graph of assets."""
