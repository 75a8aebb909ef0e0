"""Recomputes each commit from the inputs that it read, and compares the result with what it stored.

Files are read again from the archive, and each result is recomputed from inputs that were themselves
replayed, so together the commits lead from the archived bytes to every verdict.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import cast

import duckdb
import msgspec
import polars as pl

from assets import GRAPH
from market.calendar import shift
from market.errors import InputError
from market.settings import Settings
from replay.verify import computations, loads, market_commits, versions
from replay.verify.comparing import Mismatch
from replay.verify.integrity import VerificationError, forged, log_name
from warehouse.engine.asset import Asset
from warehouse.findings import FINDINGS
from warehouse.store import Commit, Snapshot

_REPLAYS = {
    "compute": computations.recompute,
    "post": market_commits.repost,
    "receipt": market_commits.reissue,
}
# What made-up parts, details and settings can raise on their way through the rules.
UNUSABLE = (
    InputError,
    LookupError,
    TypeError,
    ValueError,
    ArithmeticError,
    duckdb.Error,
    pl.exceptions.PolarsError,
)
_CHECKS_CHANGED = "The quality checks have changed since that release."


@dataclass(frozen=True)
class Difference:
    """A commit of an earlier release whose rows today's rule does not give."""

    commit: int
    rule: str
    version: str
    # The documented changes since that version.
    change: str
    mismatches: list[Mismatch]


def commits_behind(snapshot: Snapshot, first: date, last: date) -> list[int]:
    """The commits that touch these days or the earlier days that they rest on, or that have no day."""
    index = snapshot.index
    own = index.filter(pl.col("day").is_between(first, last), pl.col("action") == "compute")[
        "commit"
    ].unique()
    used = {msgspec.json.encode(snapshot.commit(number).settings) for number in own}
    every_settings = [snapshot.settings, *(msgspec.json.decode(text, type=Settings) for text in used)]
    earliest = shift(
        first, min(_reach(asset, settings) for asset in GRAPH.assets.values() for settings in every_settings)
    )
    parts = index.filter(pl.col("table_name").is_not_null() | (pl.len().over("commit") == 1))
    touching = parts.filter(pl.col("day").is_between(earliest, last).fill_null(True))
    return touching["commit"].unique().sort().to_list()


def replay(snapshot: Snapshot, commit: Commit) -> Difference | None:
    """None if the commit reproduces. Raises if it does not and no documented change can be the cause."""
    try:
        found = [_excused(commit, mismatch) for mismatch in _mismatches(snapshot, commit)]
    except UNUSABLE as error:
        if commit.action == "load" and isinstance(error, InputError):
            raise forged(commit, f"loads {commit.detail['name']}, which cannot be read: {error}") from None
        raise forged(commit, f"cannot be recomputed: {type(error).__name__}: {error}") from None
    if not found:
        return None
    rule, version = versions.rule_of(commit), versions.version_of(commit)
    return Difference(
        commit.number, rule.name, version, rule.changes_since(version) or _CHECKS_CHANGED, found
    )


def _mismatches(snapshot: Snapshot, commit: Commit) -> Iterator[Mismatch]:
    # The other actions store nothing, and their form was verified with the log.
    if commit.action in ("load", *_REPLAYS):
        seen, after = snapshot.seen_by(commit.number), snapshot.until(commit.number)
        if commit.action == "load":
            yield from loads.reread(seen, after, commit)
        else:
            yield from _REPLAYS[commit.action](seen, after, commit, cast(datetime, commit.as_of))


def _excused(commit: Commit, mismatch: Mismatch) -> Mismatch:
    """An earlier rule may give other rows, and an earlier release other warnings. Nothing else may differ."""
    sides = (mismatch.stored, mismatch.recomputed)
    is_of_warnings = mismatch.table is FINDINGS and all(
        (side["severity"] == "warning").all() for side in sides
    )
    if versions.has_earlier_rule(commit) or (is_of_warnings and versions.has_earlier_release(commit)):
        return mismatch
    what = f"{mismatch.table.name} for {mismatch.day}" if mismatch.day else mismatch.table.name
    source = f"the archived {commit.detail['name']}" if commit.action == "load" else "its inputs"
    raise VerificationError(f"{what} does not reproduce from {source} ({log_name(commit.number)})")


def _reach(asset: Asset, settings: Settings) -> int:
    """How many days back the asset's inputs go, through every asset before it (zero or less)."""
    return min(
        dep.window[0] + (_reach(upstream, settings) if (upstream := GRAPH.producer(dep)) else 0)
        for dep in asset.deps(settings)
    )
