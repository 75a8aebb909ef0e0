"""Computes an asset's commit again from the inputs that it read, findings and all."""

from collections.abc import Iterator
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from replay.verify.comparing import Mismatch, mismatches, only_in
from replay.verify.integrity import forged
from replay.verify.versions import has_earlier_release, has_earlier_rule
from warehouse.engine.asset import Asset, Inputs, Outcome
from warehouse.engine.freshness import Freshness
from warehouse.engine.quality import checks_of, examine
from warehouse.engine.sources import Stored, errors_in, without
from warehouse.findings import FINDINGS
from warehouse.store import Commit, Snapshot

# What a finding decides. Its wording is not compared.
COMPARED = ["operating_day", "asset", "check_name", "severity", "zone"]


def recompute(seen: Snapshot, after: Snapshot, commit: Commit, as_of: datetime) -> Iterator[Mismatch]:
    asset, days = GRAPH.assets[commit.stage], sorted({part.day for part in commit.parts if part.day})
    inputs = Inputs(asset, Stored(GRAPH, seen), days, as_of)
    outcome = asset.compute(inputs)
    found = examine(asset, inputs.with_results(outcome.tables), with_gx=False)
    findings = found.select(COMPARED).sort(COMPARED).filter(_applies_to(commit))
    failed, is_earlier_rule = errors_in(findings), has_earlier_rule(commit)
    for table, rows in outcome.tables.items():
        by_day = without(rows, failed).partition_by("operating_day", as_dict=True)
        for day in days:
            own, entry = by_day.get((day,), table.empty()), after.newest(table, day)
            yield from mismatches(after, table, day, entry, own, is_earlier_rule=is_earlier_rule)
    yield from _finding_mismatches(after, commit, days, findings)
    for fault in _bookkeeping_faults(asset, seen, after, commit, as_of, outcome):
        raise forged(commit, fault)


def _applies_to(commit: Commit) -> pl.Expr:
    """A check that was added since is not held against a commit, but this release may omit no error."""
    was_run = pl.col("check_name").is_in([check["name"] for check in commit.detail["checks"]])
    return was_run if has_earlier_release(commit) else was_run | (pl.col("severity") == "error")


def _finding_mismatches(
    after: Snapshot, commit: Commit, days: list[date], findings: pl.DataFrame
) -> Iterator[Mismatch]:
    counts = {part.day: part for part in commit.parts if part.table == FINDINGS.name}
    for day in days:
        entry = after.last_build(commit.stage, day)
        stored = after.read_entries(FINDINGS, [entry] if entry else []).select(COMPARED).sort(COMPARED)
        if (stored.height, errors_in(stored).height) != (counts[day].rows, counts[day].errors):
            raise forged(commit, f"miscounts its findings for {day}")
        if not stored.equals(own := findings.filter(operating_day=day)):
            yield Mismatch(FINDINGS, day, only_in(stored, own), only_in(own, stored))


def _bookkeeping_faults(
    asset: Asset, seen: Snapshot, after: Snapshot, commit: Commit, as_of: datetime, outcome: Outcome
) -> Iterator[str]:
    """Lies that leave the rows true to replaced inputs, or keep a day from going stale."""
    builds = {part.day: part for part in commit.parts if part.day and part.table == FINDINGS.name}
    read = Freshness(GRAPH, seen, as_of)
    if has_earlier_rule(commit):
        if any(build.fingerprint == read.fingerprint(asset, day) for day, build in builds.items()):
            yield "passes off an earlier rule's result as up to date"
        return
    if commit.read_commit < commit.number - 1:
        before = after.until(commit.number - 1)
        before.settings = seen.settings
        latest = Freshness(GRAPH, before, as_of)
        for day in builds:
            if len({each.fingerprint(asset, day, everything=True) for each in (read, latest)}) > 1:
                yield f"computes {day} from inputs that had been replaced"
    for day, build in builds.items():
        if build.valid_until != outcome.valid_until.get(day):
            yield f"misstates until when {day} holds"
    # What follows depends on the rules upstream and on the engine, which a release may change.
    if has_earlier_release(commit):
        return
    for day, build in builds.items():
        if build.fingerprint != read.fingerprint(asset, day):
            yield f"misstates what {day} was computed from"
        if read.has_stale_inputs(asset, day):
            yield f"computes {day} from results that were stale"
    if commit.inputs != read.revisions_read(asset, builds):
        yield "misstates which revisions it read"
    real = [
        {"asset": asset.name, "name": check.name, "severity": check.severity}
        for check in checks_of(asset, seen.settings)
    ]
    if any(check not in real for check in commit.detail["checks"]):
        yield "lists a check that the asset does not have"
