"""One hash that stands for a range of days. It must never change for a log that has not."""

from datetime import date

import polars as pl

from warehouse.findings import FINDINGS
from warehouse.store import Snapshot
from warehouse.store.disk import sha256_of


def digest(snapshot: Snapshot, first: date, last: date) -> str:
    """Hash the commits that stored rows for these days or retracted a file that they may rest on.

    By the chain, that covers all earlier commits too.
    """
    counted = {*_storing(snapshot, first, last), *_retracting(snapshot, last, by_first_release=False)}
    hashes = snapshot.index.filter(pl.col("table_name").is_null(), pl.col("commit").is_in(counted))
    return sha256_of(" ".join([str(first), str(last), *hashes["sha256"]]).encode())


def uncovered_retractions(snapshot: Snapshot, first: date, last: date) -> list[int]:
    """Release 1.0.0 left its retractions out of its digests, and those digests must still come out."""
    covered = max([0, *_storing(snapshot, first, last), *_retracting(snapshot, last, by_first_release=False)])
    return [number for number in _retracting(snapshot, last, by_first_release=True) if number > covered]


def _storing(snapshot: Snapshot, first: date, last: date) -> list[int]:
    stored = snapshot.index.filter(
        pl.col("day").is_between(first, last), pl.col("table_name") != FINDINGS.name
    )
    return stored["commit"].to_list()


def _retracting(snapshot: Snapshot, last: date, *, by_first_release: bool) -> list[int]:
    """Any earlier day may count, since how far the rules look back is a setting."""
    parts = snapshot.index.filter(pl.col("action") == "load", pl.col("table_name") != "lse_names")
    inputs = set(parts.filter((pl.col("day") <= last).fill_null(True))["commit"])
    return [
        number
        for number, _, detail in snapshot.details("retract")
        if detail["file_id"] in inputs and (snapshot.commit(number).simulated is None) == by_first_release
    ]
