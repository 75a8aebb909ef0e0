"""Holds every commit to the form in which bidscreen writes it, given the commits before it.

This needs the log alone, so it covers the whole log whatever days are recomputed.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import msgspec

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from intake.kinds import KINDS
from market.settings import Settings
from replay.verify import versions
from replay.verify.integrity import forged
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store import Commit, Part

_SHA256 = re.compile("[0-9a-f]{64}")
# These read their inputs before they take the lock. The others see the newest commit.
_READ_EARLY = ("load", "compute")
_CLOCK_ERROR = timedelta(days=1)
_JUDGED_AT_A_TIME = ("compute", "post", "receipt")


class _Archived(msgspec.Struct):
    name: str
    sha256: str


class _Load(_Archived):
    size: int
    kind: str
    options: dict[str, Any]
    attachments: list[_Archived] = []


class _CheckRun(msgspec.Struct):
    asset: str
    name: str
    severity: str


class _Refusal(msgspec.Struct):
    name: str
    sha256: str | None
    submission_id: str
    arrived_at: datetime
    lse: str | None
    message: str


class _Restore(msgspec.Struct):
    delivered: int
    kept: int


_DETAILS: dict[str, type[msgspec.Struct]] = {"refuse": _Refusal, "restore": _Restore}


class History:
    """Takes the commits in order."""

    def __init__(self) -> None:
        self._last_time: datetime | None = None
        # By commit number: the last time that came from a real clock.
        self._real_times: list[datetime | None] = [None]
        self._release = versions.FIRST_RELEASE
        self._newest_rules: dict[str, int] = {}
        self._revisions: dict[tuple[str, str, date | None], Part] = {}
        self._standing_files: set[int] = set()
        self._checks_run: dict[str, set[str]] = defaultdict(set)

    def add(self, commit: Commit) -> None:
        try:
            for faults in (self._order, self._version, self._parts, self._detail):
                for fault in faults(commit):
                    raise forged(commit, fault)
            msgspec.convert(commit.settings, Settings)
        except msgspec.ValidationError as error:
            raise forged(commit, f"has a detail or setting that bidscreen never writes ({error})") from None

    def _order(self, commit: Commit) -> Iterator[str]:
        earliest_read = 0 if commit.action in _READ_EARLY else commit.number - 1
        if not earliest_read <= commit.read_commit < commit.number:
            yield f"cannot have been made from commit {commit.read_commit}"
        if commit.action in _JUDGED_AT_A_TIME and (commit.as_of is None or commit.as_of.tzinfo is None):
            yield "does not say as of when it was made"
        if commit.action in (*_READ_EARLY, *_JUDGED_AT_A_TIME) and not commit.settings:
            yield "does not say under which settings it was made"
        time = commit.committed_at
        if time is None or time.tzinfo is None:
            yield "does not say when it was committed"
            return
        # A simulated future binds no real commit.
        floor = self._real_times[-1] if commit.simulated is False else self._last_time
        if floor and time < floor:
            yield "is dated before an earlier commit"
        if commit.action in _JUDGED_AT_A_TIME and commit.as_of and commit.as_of > time:
            yield "was made as of a time that had not come"
        # After a clock has stepped back, a commit is dated just after the one before it.
        was_held_back = floor is not None and time - floor == timedelta.resolution
        read_at = self._real_times[commit.read_commit]
        is_long_before = commit.as_of and read_at and commit.as_of < read_at - _CLOCK_ERROR
        if commit.simulated is False and is_long_before and not was_held_back:
            yield "was made as of a time long before the commit that it read"
        self._last_time = time
        self._real_times.append(time if commit.simulated is False else self._real_times[-1])

    def _version(self, commit: Commit) -> Iterator[str]:
        if commit.stage not in (GRAPH.assets if commit.action == "compute" else [""]):
            yield f"names the asset {commit.stage!r}, which has no such commits"
        rule, version = versions.rule_of(commit), versions.version_of(commit)
        release = versions.release_of(commit)
        if version not in rule.versions:
            hint = (
                " (if a newer bidscreen made it, upgrade)" if release > versions.installed_release() else ""
            )
            yield f"claims version {version!r} of {rule.name}, which never existed{hint}"
        if release == versions.FIRST_RELEASE:
            is_like_it = commit.code_version in ("1.0.0", "uninstalled") and not commit.by
            if not is_like_it or version != versions.FIRST_VERSION or commit.action in ("refuse", "restore"):
                yield "does not say whether its clock was simulated, as every release after 1.0.0 does"
        elif not commit.by:
            yield "does not say who made it"
        elif release > versions.installed_release():
            yield f"claims bidscreen {commit.code_version}, which is newer than this one; if so, upgrade"
        place = rule.versions.index(version)
        if place < self._newest_rules.get(rule.name, 0):
            yield f"claims version {version} of {rule.name}, after a newer version was used"
        if release < self._release:
            yield "claims an earlier release of bidscreen than a commit before it"
        if version != rule.installed and not versions.has_earlier_release(commit):
            yield f"claims version {version} of {rule.name}, but its release has version {rule.installed}"
        self._release, self._newest_rules[rule.name] = release, place

    def _parts(self, commit: Commit) -> Iterator[str]:
        allowed = {table.name: table for table in _tables_of(commit)}
        seen = {(part.table, part.day) for part in commit.parts}
        if len(seen) < len(commit.parts):
            yield "stores one table and day twice"
        for part in commit.parts:
            what = f"{part.table} for {part.day or 'every day'}"
            if part.table not in allowed:
                yield f"stores rows of {part.table}, which no such commit does"
            if part.rows < 0 or not (_SHA256.fullmatch(part.sha256) if part.rows else part.sha256 == ""):
                yield f"has a row count and a hash of {what} that disagree"
            if part.delta and not (part.rows and part.revision > 1 and _SHA256.fullmatch(part.delta)):
                yield f"gives {what} a delta that it cannot have"
            if part.table != FINDINGS.name and (part.fingerprint or part.valid_until or part.errors):
                yield f"marks {what} as only findings are marked"
            if commit.action == "load":
                if part.revision or (part.day and not allowed[part.table].is_daily):
                    yield f"gives {what} a revision or a day that it cannot have"
            elif part.day is None or not self._is_next_revision(commit, part):
                yield f"stores {what} as revision {part.revision}, which is out of turn"
            elif commit.action == "compute" and (FINDINGS.name, part.day) not in seen:
                yield f"stores {what} without its findings"
        if not commit.parts and commit.action in ("load", "compute", "post"):
            yield "stores nothing"

    def _is_next_revision(self, commit: Commit, part: Part) -> bool:
        key = (part.table, commit.stage, part.day)
        last, self._revisions[key] = self._revisions.get(key), part
        # A day that is computed again with the same findings repeats their revision.
        if last and part.table == FINDINGS.name and part.revision == last.revision:
            return (part.rows, part.sha256) == (last.rows, last.sha256)
        return part.revision == (last.revision + 1 if last else 1)

    def _detail(self, commit: Commit) -> Iterator[str]:
        if commit.action == "load":
            file = msgspec.convert(commit.detail, _Load)
            if file.kind not in KINDS:
                yield f"loads a file of the unknown kind {file.kind!r}"
            if not all(_SHA256.fullmatch(each.sha256) for each in (file, *file.attachments)):
                yield "names a file by something other than its SHA-256"
            self._standing_files.add(commit.number)
        elif commit.action == "retract":
            file_id = commit.detail.get("file_id")
            if type(file_id) is not int or file_id not in self._standing_files:
                yield f"retracts file {file_id}, which is not loaded"
            self._standing_files -= {file_id}
        elif commit.action in _DETAILS:
            msgspec.convert(commit.detail, _DETAILS[commit.action])
        elif commit.action == "compute":
            names = {check.name for check in msgspec.convert(commit.detail.get("checks"), list[_CheckRun])}
            declared = {check.name for check in GRAPH.assets[commit.stage].checks}
            for name in sorted((self._checks_run[commit.stage] & declared) - names):
                yield f"leaves out the check {name}"
            self._checks_run[commit.stage] |= names


def _tables_of(commit: Commit) -> list[Table]:
    if commit.action == "load":
        return [table for table in GRAPH.tables.values() if table.kind is not None]
    if commit.action == "compute":
        asset = GRAPH.assets[commit.stage]
        return [FINDINGS] if asset.is_raw else [FINDINGS, *asset.tables]
    return {"post": [POSTED_LIMITS], "receipt": [RECEIPTS]}.get(commit.action, [])
