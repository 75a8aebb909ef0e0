"""Commits with valid hashes that bidscreen cannot have written."""

import json
import random
import shutil
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from msgspec.structs import replace

from assets import GRAPH
from assets.screening_results.asset import screening_results
from intake.loading import retract
from replay.verify import comparing, recompute
from replay.verify.digest import digest, uncovered_retractions
from replay.verify.form import History
from replay.verify.integrity import VerificationError
from tests.compatibility import released
from tests.replay.forging import Forger
from tests.scenario import DAY, compute, when
from warehouse.findings import FINDINGS
from warehouse.store import Warehouse
from warehouse.store.home import code_version

SCREENING = "screening_results"
AS_THE_FIRST_RELEASE = {"by": "", "simulated": None, "code_version": "1.0.0", "rule_version": "1"}


def flipped(forger, **fields):
    """One more commit, which turns the rejection into an acceptance."""
    honest = next(c for c in forger.commits if c.stage == SCREENING)
    return replace(forger.following(forger.accepting(honest)), **fields)


def with_finding(forger, **fields):
    commit = forger.last("raw_lse_load")
    row = (commit.parts[0].day, commit.stage, "in_range", "error", "PECO", 1, "Made up", "[]")
    rows = pl.DataFrame([row], FINDINGS.schema, orient="row")
    return forger.with_rows(commit, "findings", rows, **fields)


def without_column(forger, what, table, column):
    commit = forger.last(what)
    return forger.with_rows(commit, table, forger.rows(commit, table).drop(column))


def with_part(commit, table, **fields):
    return replace(commit, parts=[replace(p, **fields) if p.table == table else p for p in commit.parts])


def with_detail(commit, **detail):
    return replace(commit, detail=commit.detail | detail)


def first_screening(forger):
    return next(commit for commit in forger.commits if commit.stage == SCREENING)


def retraction(forger, file_id, **fields):
    blank = {"stage": "", "rule_version": "", "parts": []}
    return flipped(forger, **blank | fields, action="retract", detail={"file_id": file_id, "reason": "None"})


LIES = {
    "does not reproduce": flipped,
    "as of when": lambda f: flipped(f, as_of=None),
    "had not come": lambda f: flipped(f, as_of=f.commits[-1].committed_at + timedelta(days=1)),
    "long before": lambda f: flipped(f, as_of=when(1, "08:00")),
    "which settings": lambda f: flipped(f, settings={}),
    "never writes": lambda f: flipped(f, settings={"load_lag_days": 0}),
    "never existed": lambda f: flipped(f, rule_version="0.9"),
    "earlier release|newer version": lambda f: flipped(f, **AS_THE_FIRST_RELEASE),
    "newer than this one": lambda f: flipped(f, code_version="99.0.0"),
    "who made it": lambda f: flipped(f, by=""),
    "has no such commits": lambda f: flipped(f, stage="nothing"),
    "cannot have been made from": lambda f: flipped(f, read_commit=99),
    "dated before": lambda f: flipped(f, committed_at=when(1, "09:00"), as_of=when(1, "09:00")),
    "retract. stores rows": lambda f: retraction(f, 1, parts=flipped(f).parts),
    "which is not loaded": lambda f: retraction(f, f.last("post").number),
    "stores rows of posted_limits": lambda f: flipped(f, parts=[*flipped(f).parts, *f.last("post").parts]),
    "twice": lambda f: flipped(f, parts=flipped(f).parts * 2),
    "out of turn": lambda f: with_part(first_screening(f), SCREENING, revision=7),
    "disagree": lambda f: with_part(first_screening(f), SCREENING, rows=0),
    "rows, not": lambda f: with_part(first_screening(f), SCREENING, rows=1),
    "without its findings": lambda f: flipped(f, parts=[p for p in flipped(f).parts if p.table == SCREENING]),
    "leaves out the check": lambda f: with_detail(flipped(f), checks=[]),
    "findings for .* does not reproduce": lambda f: with_finding(f, errors=1),
    "miscounts": with_finding,
    "findings for 2025-06-.* does not reproduce": lambda f: replace(
        commit := f.last("recent_load_shares"),
        parts=[replace(p, rows=0, sha256="") if p.table == "findings" else p for p in commit.parts],
    ),
    "was computed from": lambda f: with_part(first_screening(f), "findings", fingerprint="0" * 32),
    "until when": lambda f: with_part(first_screening(f), "findings", valid_until=when(0, "09:00")),
    "which revisions": lambda f: replace(first_screening(f), inputs={}),
    "raw_bids .* from the archived": lambda f: without_column(f, "bids", "raw_bids", "submitted_at"),
    "receipts for .* does not": lambda f: without_column(f, "receipt", "receipts", "reason"),
    "receipts for .* does not reproduce": lambda f: f.accepting(f.last("receipt"), "receipts"),
    "raw_lse_load .* from the archived": lambda f: replace(f.commits[0], parts=f.commits[0].parts[1:]),
    "kind or size": lambda f: with_detail(f.last("bids"), kind="forecast"),
    "other than its SHA-256": lambda f: with_detail(f.last("bids"), sha256="../format.json"),
    "posts .* before its time": lambda f: replace(f.last("post"), as_of=when(2, "15:00"), simulated=True),
    "posted_limits for .* does not": lambda f: with_detail(f.last("post"), by="somebody else"),
    "closes a day": lambda f: with_detail(f.last("receipt"), closed=["2199-01-01"]),
}


def verify_last(home):
    """What `verify` does for the newest commit, without the time that the honest ones before it take."""
    snapshot, history = Warehouse(home).snapshot(), History()
    for number in range(1, snapshot.number + 1):
        history.add(snapshot.commit(number))
    return recompute.replay(snapshot, snapshot.commit(snapshot.number))


@pytest.mark.parametrize("fault", LIES)
def test_each_lie_fails_for_its_own_reason(home, fault):
    forger = Forger(home)
    forger.end_log_with(LIES[fault](forger))
    with pytest.raises(VerificationError, match=fault):
        verify_last(home)


def test_the_command_fails_on_an_appended_acceptance(bidscreen, home):
    forger = Forger(home)
    forger.end_log_with(flipped(forger))
    assert {row["status"] for row in bidscreen.rows("results", DAY)} == {"accepted"}
    assert f"{SCREENING} for {DAY} does not reproduce" in bidscreen("verify", exit_code=1).stderr


def altered(rows, rng):
    """The rows with one value changed, one row lost, or one doubled."""
    place = rng.randrange(rows.height)
    names = [
        name for name, dtype in rows.schema.items() if dtype == pl.Int64 and rows[name][place] is not None
    ]
    choice = rng.choice(["lose", "double", *rng.sample(names, min(2, len(names)))])
    if choice in ("lose", "double"):
        return pl.concat([rows[:place], *[rows[place]] * 2 * (choice == "double"), rows[place + 1 :]])
    return rows.with_columns(pl.col(choice) + (pl.int_range(pl.len()) == place))


def test_any_change_to_any_commits_rows_fails(sound, tmp_path):
    rng, honest = random.Random(14), Forger(sound)
    stored = sorted({(c.number, p.table) for c in honest.commits for p in c.parts if p.table != "findings"})
    assert {honest.commits[number - 1].action for number, _ in stored} == {
        "load",
        "compute",
        "post",
        "receipt",
    }
    for number, table in stored:
        forger = Forger(shutil.copytree(sound, tmp_path / f"{number}{table}"))
        commit = forger.commits[number - 1]
        forger.end_log_with(forger.with_rows(commit, table, altered(forger.rows(commit, table), rng)))
        with pytest.raises(VerificationError, match=f"{table}.* does not reproduce"):
            verify_last(forger.home)


def test_the_forger_alone_breaks_nothing(home):
    forger = Forger(home)
    commit = first_screening(forger)
    forger.end_log_with(forger.with_rows(commit, SCREENING, forger.rows(commit, SCREENING)))
    assert verify_last(home) is None


def test_a_true_result_of_replaced_inputs_fails(market):
    compute(market.tenth().store(), [DAY], [GRAPH.assets["peak_load_forecasts"]])
    market.forecast(500).store()
    forger = Forger(market.home)
    honest = forger.last("peak_load_forecasts")
    forger.end_log_with(replace(forger.following(honest), read_commit=honest.read_commit))
    with pytest.raises(VerificationError, match="inputs that had been replaced"):
        verify_last(market.home)


@pytest.fixture
def second_rule(monkeypatch):
    monkeypatch.setitem(vars(screening_results), "code_version", "2")
    monkeypatch.setitem(vars(screening_results), "changes", {"2": "A documented change."})


@pytest.fixture
def old(bidscreen):
    return Forger(released.unpack(bidscreen.home))


def test_an_earlier_rules_rows_that_differ_are_listed_and_never_reproduced(bidscreen, old, second_rule):
    rescreening = [commit for commit in old.commits if commit.stage == SCREENING][1]
    old.end_log_with(old.accepting(rescreening))
    strict = bidscreen("verify", "--strict", exit_code=1)
    assert f"Reproduced: {rescreening.number - 1} commits" in strict.stderr and strict.stdout == ""
    assert f"by version 1 of {SCREENING}. Version 2: A documented change." in strict.stderr
    assert "status is accepted, and today's rule gives rejected" in strict.stderr


def test_an_earlier_rule_is_a_forgery_once_a_later_release_has_written(old, second_rule):
    retract(old.warehouse, 5, "Any commit will do")
    forger = Forger(old.home)
    for fields, fault in [
        ({}, "earlier release"),
        ({"by": "x", "simulated": True, "code_version": code_version()}, "its release has version 2"),
    ]:
        Forger(old.home).end_log_with(flipped(forger, **fields))
        with pytest.raises(VerificationError, match=fault):
            verify_last(old.home)


def test_the_columns_that_no_part_may_lack_are_the_first_releases():
    listed = json.loads(Path(comparing.__file__).with_name("nullable_columns_1_0_0.json").read_text())
    for table in GRAPH.tables.values():
        then = released.columns().get(f"{table.name}_history", ())
        nullable = {c.name for c in table.columns if c.nullable and c.public_name in then}
        assert set(listed.get(table.name, ())) <= nullable, table.name
    assert "reason" in listed["receipts"]


def test_the_first_releases_retractions_leave_its_digests_as_they_were(old):
    def digested():
        return digest(Warehouse(old.home).snapshot(), DAY, DAY)

    printed = released.WAREHOUSE["digests"][f"verify {DAY}"]
    old.end_log_with(with_detail(old.following(old.last("retract")), file_id=1))
    assert digested() == printed
    assert uncovered_retractions(Warehouse(old.home).snapshot(), DAY, DAY) == [len(old.commits) + 1]
    retract(Warehouse(old.home), 2, "By this release")
    assert digested() != printed
