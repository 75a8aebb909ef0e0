"""Verifies a warehouse: its bytes, the form of its log, its surroundings, and the results of some days."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from assets import GRAPH
from market.calendar import FIRST_DAY
from replay.verify import digest, form, integrity, recompute, surroundings, versions
from replay.verify.recompute import Difference
from warehouse import views
from warehouse.store import Commit, Snapshot, Warehouse

# The step's name, how much of it is done, and its size.
Progress = Callable[[str, int, int], None]


@dataclass
class Verification:
    snapshot: Snapshot
    first: date
    last: date
    digest: str
    file_count: int
    orphans: list[Path]
    has_unverified_views: bool = False
    reproduced: int = 0
    differences: list[Difference] = field(default_factory=list)
    # Among the commits that were replayed:
    by_earlier_rules: int = 0
    simulated: list[int] = field(default_factory=list)
    # Each commit whose recorded settings are not those of the one before, with both.
    settings: list[tuple[int, dict[str, Any], dict[str, Any]]] = field(default_factory=list)
    # Made on a real clock, but as of a time before that of the commit that they read.
    backdated: list[int] = field(default_factory=list)

    @property
    def is_beyond_doubt(self) -> bool:
        """What `--strict` asks for."""
        went_back = self.snapshot.details("restore") or any(map(surroundings.is_telling, self.orphans))
        return not (self.differences or self.backdated or went_back)


def verify_warehouse(
    warehouse: Warehouse,
    days: tuple[date, date] | None = None,
    as_of: datetime | int | None = None,
    progress: Progress = lambda *_: None,
) -> Verification:
    """Raises `VerificationError` on the first thing that was altered or deleted, or does not reproduce.

    `as_of` is a time, or a commit's number.
    """
    layout = warehouse.layout
    delivered, found = surroundings.delivered(layout), surroundings.stored_files(layout)
    snapshot, history = integrity.intact_log(layout), form.History()
    for number in range(1, snapshot.number + 1):
        history.add(snapshot.commit(number))
    committed = integrity.verify_files(snapshot, lambda done, total: progress("Hashing", done, total))
    surroundings.require_no_rollback(snapshot, delivered)
    orphans = surroundings.orphans(snapshot, found, committed)
    views.refresh(GRAPH, warehouse)
    if has_views := views.is_current(GRAPH, layout):
        surroundings.require_true_views(layout)

    if isinstance(as_of, int) and as_of > snapshot.number:
        raise integrity.VerificationError(f"the log ends at commit {snapshot.number}, before commit {as_of}")
    if as_of:
        snapshot = snapshot.until(as_of) if isinstance(as_of, int) else snapshot.as_of(as_of)
    stored = snapshot.index["day"].drop_nulls().sort()
    first, last = days or ((stored[0], stored[-1]) if len(stored) else (FIRST_DAY, FIRST_DAY))
    result = Verification(
        snapshot, first, last, digest.digest(snapshot, first, last), len(committed), orphans
    )
    result.has_unverified_views = layout.database.exists() and not has_views
    numbers = recompute.commits_behind(snapshot, first, last) if days else range(1, snapshot.number + 1)
    for done, number in enumerate(numbers):
        progress("Recomputing", done, len(numbers))
        _replay(result, snapshot.commit(number))
    return result


def _replay(result: Verification, commit: Commit) -> None:
    if difference := recompute.replay(result.snapshot, commit):
        result.differences.append(difference)
    else:
        result.reproduced += 1
        result.by_earlier_rules += versions.has_earlier_rule(commit)
    before = result.settings[-1][-1] if result.settings else {}
    if commit.settings and commit.settings != before:
        result.settings.append((commit.number, before, commit.settings))
    if commit.simulated:
        result.simulated.append(commit.number)
    if commit.simulated is False and commit.as_of and commit.read_commit:
        read = result.snapshot.commit(commit.read_commit)
        if read.simulated is False and read.committed_at and commit.as_of < read.committed_at:
            result.backdated.append(commit.number)
