"""Tells a file's format from its content, and opens it as a grid of text."""

from pathlib import Path

from warehouse.intake.formats.delimited import delimited_grid
from warehouse.intake.formats.encoding import as_utf8
from warehouse.intake.formats.grid import Grid, Request

__all__ = ["Grid", "Request", "open_grid"]


def open_grid(path: Path, request: Request) -> Grid:
    return delimited_grid(as_utf8(path, request), request)


def require_small_file(path, findings):
    pass
