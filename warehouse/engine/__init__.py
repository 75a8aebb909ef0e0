"""Plans, builds and checks any graph of daily assets. It knows none of them by name."""
