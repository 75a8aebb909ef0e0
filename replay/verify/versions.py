"""Which rule versions are real, and which release may have written a commit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from assets import GRAPH
from assets.posted_limits import POSTING_CHANGES, POSTING_VERSION
from intake import INTAKE_CHANGES, INTAKE_VERSION, READABLE_VERSIONS
from warehouse.store import Commit
from warehouse.store.home import code_version

# Release 1.0.0 is known by what it left out of its commits. All its rules had this version.
FIRST_RELEASE: tuple[int, ...] = ()
FIRST_VERSION = "1"


class Rule(NamedTuple):
    name: str
    installed: str
    changes: Mapping[str, str]

    @property
    def versions(self) -> list[str]:
        """Every version that there ever was, oldest first."""
        return list(dict.fromkeys([FIRST_VERSION, *self.changes, self.installed]))

    def changes_since(self, version: str) -> str:
        later = self.versions[self.versions.index(version) + 1 :]
        return " ".join(f"Version {each}: {self.changes.get(each, 'not described.')}" for each in later)


def asset_rule(name: str) -> Rule:
    asset = GRAPH.assets[name]
    return Rule(name, asset.code_version, asset.changes)


def rule_of(commit: Commit) -> Rule:
    if commit.action == "compute":
        return asset_rule(commit.stage)
    if commit.action == "load":
        return Rule("file intake", INTAKE_VERSION, INTAKE_CHANGES)
    if commit.action == "post":
        return Rule("posting", POSTING_VERSION, POSTING_CHANGES)
    return Rule(commit.action, FIRST_VERSION, {})


def version_of(commit: Commit) -> str:
    """Only loads and computations have always recorded one."""
    return commit.rule_version or ("" if commit.action in ("load", "compute") else FIRST_VERSION)


def has_earlier_rule(commit: Commit) -> bool:
    """Whether today's rule must stand in for the commit's own. Files are read as they were then."""
    if commit.action == "load" and commit.rule_version in READABLE_VERSIONS:
        return False
    return version_of(commit) != rule_of(commit).installed


def release_of(commit: Commit) -> tuple[int, ...]:
    """Orders commits by the release that wrote them."""
    if commit.simulated is None:
        return FIRST_RELEASE
    return _numbers(commit.code_version) or installed_release()


def installed_release() -> tuple[int, ...]:
    return _numbers(code_version()) or (0,)


def has_earlier_release(commit: Commit) -> bool:
    return release_of(commit) < installed_release()


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"[0-9]{1,9}", version)[:3]))
