"""A released name. A checkout installed at 1.0.0 has a `bidscreen` script that imports it."""

from bidscreen.cli import main

__all__ = ["main"]
