"""Reads files as people really save them into the declared input tables, or says why it cannot."""

from warehouse.intake.faults import RefusedFileError
from warehouse.intake.options import Arrival, ReadOptions
from warehouse.intake.reading import Reading, read_file

# Raise it whenever the same bytes and options would give other rows.
INTAKE_VERSION = "1"

__all__ = ["INTAKE_VERSION", "Arrival", "ReadOptions", "Reading", "RefusedFileError", "read_file"]
