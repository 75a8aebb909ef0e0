"""Holds an evidence file's rows against a source file that the reader has in hand."""

import tempfile
from pathlib import Path

import msgspec
import polars as pl

from intake import ReadOptions, read_file
from intake.kinds import KINDS
from intake.kinds.bids import RAW_BIDS
from intake.loading import load_file
from intake.names import lse_key
from intake.pnodes import LOCATIONS
from market.errors import InputError
from market.settings import Settings
from replay.evidence.content import SHOWN, Evidence, File, frame
from replay.verify.comparing import only_in
from replay.verify.integrity import VerificationError
from warehouse.store import Snapshot, Warehouse
from warehouse.store.disk import sha256_of_file

# These are not in the file, or are spelled by what else the warehouse had loaded.
_NOT_COMPARED = ("file_id", "is_retracted", "lse", "location")


def confirmed_rows(evidence: Evidence, path: Path) -> dict[int, int]:
    """For each of the evidence's files with these bytes, how many rows were found on the lines cited."""
    sha256 = sha256_of_file(path)
    files = [file for file in evidence.files if file.sha256 == sha256]
    if not files:
        raise VerificationError(f"{path} is none of the evidence's files: its SHA-256 is {sha256}")
    with tempfile.TemporaryDirectory() as folder:
        snapshot = _surroundings(evidence, Path(folder))
        return {file.file_id: _confirmed(evidence, file, path, snapshot) for file in files}


def _surroundings(evidence: Evidence, folder: Path) -> Snapshot:
    """What reading a file needs besides the file: the pricing points and the names of the zones."""
    warehouse = Warehouse.create(folder / "home")
    settings = msgspec.convert([*evidence.limits, *evidence.screenings][-1].settings, Settings)
    if locations := evidence.rows.get(LOCATIONS.name):
        known = frame(LOCATIONS, locations).unique("location", keep="last").drop("line", "file_id")
        known.write_csv(folder / "locations.csv")
        load_file(warehouse, folder / "locations.csv", ReadOptions(kind=LOCATIONS.kind))
    snapshot = warehouse.snapshot()
    snapshot.settings = settings
    return snapshot


def _confirmed(evidence: Evidence, file: File, path: Path, snapshot: Snapshot) -> int:
    options, count = ReadOptions.from_log(file.options or {"kind": file.kind}), 0
    try:
        with read_file(path, path.name, options, snapshot, version=file.intake_version) as reading:
            read = {table: reading.table(table) for table in SHOWN if table.kind in KINDS}
    except InputError as error:
        raise InputError(
            f"{path} has the SHA-256 of file {file.file_id}, but cannot be read without the warehouse. "
            f"Compare its lines with the evidence by eye.\n{error}"
        ) from None
    for table, rows in read.items():
        own = (row for row in evidence.rows.get(table.name, []) if row["file_id"] == file.file_id)
        compared = [name for name in SHOWN[table] if name not in _NOT_COMPARED]
        if "lse" in rows.columns:
            spellings = [name for name in rows["lse"].unique() if lse_key(name) == lse_key(evidence.lse)]
            rows = rows.filter(pl.col("lse").is_in(spellings), zone=evidence.zone)
        stated, rows = frame(table, own).select(compared).unique(maintain_order=True), rows.select(compared)
        wrong = only_in(stated, rows)
        if table is RAW_BIDS:
            wrong = pl.concat([wrong, only_in(rows.filter(operating_day=evidence.operating_day), stated)])
        if wrong.height:
            raise VerificationError(f"line {wrong['line'][0]} of {path} is not what the evidence says it is")
        count += stated.height
    return count
