"""Reads files as people really save them into the declared input tables, or says why it cannot."""

from intake.faults import RefusedFileError
from intake.options import Arrival, ReadOptions
from intake.reading import Reading, read_file

# Raise it whenever the same bytes and options would give other rows.
INTAKE_VERSION = "1"

__all__ = ["INTAKE_VERSION", "Arrival", "ReadOptions", "Reading", "RefusedFileError", "read_file"]
