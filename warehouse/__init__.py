"""Table declarations, the store, file intake and the stages that turn inputs into results."""
