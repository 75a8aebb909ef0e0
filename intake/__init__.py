"""Reads input files, in whatever form people save them, into the input tables, or says why it cannot."""

from intake.faults import RefusedFileError
from intake.options import Arrival, ReadOptions
from intake.reading import Reading, read_file

# Increase this whenever a change makes the same bytes and options give different rows.
INTAKE_VERSION = "1"

__all__ = ["INTAKE_VERSION", "Arrival", "ReadOptions", "Reading", "RefusedFileError", "read_file"]
