"""Reads input files, in whatever form people save them, into the input tables, or says why it cannot."""

from intake.faults import RefusedFileError
from intake.options import Arrival, ReadOptions
from intake.reading import Reading, read_file
from intake.versions import INTAKE_CHANGES, INTAKE_VERSION, READABLE_VERSIONS

__all__ = [
    "INTAKE_CHANGES",
    "INTAKE_VERSION",
    "READABLE_VERSIONS",
    "Arrival",
    "ReadOptions",
    "Reading",
    "RefusedFileError",
    "read_file",
]
