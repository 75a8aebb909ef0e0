"""Sequences of a live day, on the synthetic files in tests/cases/market."""

import csv
import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from assets.screening_results.tables import ACCEPTED_BIDS
from market.calendar import shift
from market.errors import InputError
from market_day import exceptions, inbox, outbox
from market_day.duties import missed_postings
from market_day.timeline import Timeline
from tests.scenario import DAY, compute, when

CASES = Path(__file__).parents[1] / "cases" / "market"
JULY_15 = date(2025, 7, 15)


@pytest.fixture
def at(set_clock):
    return lambda days_before, clock, day=DAY: set_clock(when(days_before, clock, day))


@pytest.fixture
def live(market, at):
    """A has 130 MW, or 1,300 MW under the forecast `wrong`, which is file 3."""
    at(2, "16:00")
    market.settings("inbox_quiet_seconds = 0").tenth().store()
    return Timeline(market.forecast(10_000, issued=(2, "15:30")).store())


def sent(market, lse="A", kind="receipt"):
    return [json.loads(path.read_text()) for path in sorted(market.home.glob(f"outbox/{lse}/{kind}-*.json*"))]


def reasons(market, lse="A"):
    return [
        verdict["reason"] or "accepted" for receipt in sent(market, lse) for verdict in receipt["verdicts"]
    ]


def drop(market, mw, **more):
    market.bid(mw, at=None, name=None, **more).write(market.home / "inbox" / more.get("lse", "A"))
    inbox.scan(market.home)


def test_bids_with_receipts_fall_when_a_zone_joins_late_or_is_posted_again(bidscreen, market, at):
    at(2, "16:00", JULY_15)
    market.settings("inbox_quiet_seconds = 0")
    files = sorted((CASES / "live").glob("?_*.csv"))
    bidscreen("load", *files[:3])
    timeline = Timeline(bidscreen.warehouse)
    timeline.post(JULY_15, "desk")
    assert "PECO is missing from the posting for 2025-07-15" in bidscreen("status").stdout
    at(2, "16:30", JULY_15)
    shutil.copy(CASES / "live/bids.csv", market.home / "inbox/Acme")
    timeline.answer_arrivals()
    assert reasons(market, "Acme") == ["accepted", "accepted"]

    at(2, "17:00", JULY_15)
    bidscreen("retract", files[2].name)
    bidscreen("load", *files[3:])
    timeline.post(JULY_15, "desk")
    timeline.post(JULY_15, "desk", "A wrong forecast")
    fallen = [
        (r["submitted_at"], v["zone"], v["reason"]) for r in sent(market, "Acme")[1:] for v in r["verdicts"]
    ]
    assert fallen == [("2025-07-13T21:00:00Z", zone, "limit_lowered") for zone in ("PECO", "BGE")]
    assert bidscreen.sql("FROM accepted_bids") == []
    explained = bidscreen("explain", JULY_15, "Acme", "BGE").stdout
    assert "1,300.000 MW" in explained and "BUT ITS ROWS" not in explained
    bidscreen("verify")


@pytest.mark.parametrize(("clock", "standing"), [("11:00", 0), ("11:00:01", 1)])
def test_posting_again_rescreens_up_to_the_close(bidscreen, market, live, at, clock, standing):
    live.post(DAY, "desk")
    drop(market, 1200)
    at(1, clock)
    bidscreen("retract", 3)
    live.post(DAY, "desk", "A wrong forecast")
    assert reasons(market) == ["accepted", "limit_lowered"][: 2 - standing]
    assert live.warehouse.snapshot().read(ACCEPTED_BIDS, [DAY]).height == standing


def test_a_loaded_bid_keeps_the_limit_that_was_posted_at_its_time(bidscreen, market, live, at):
    live.post(DAY, "desk")
    at(2, "17:00")
    market.bid(1200, at=(2, "16:30")).store()
    bidscreen("retract", 3)
    live.post(DAY, "desk", "A wrong forecast")
    assert [(row["reason"], row["limit_mw"]) for row in bidscreen.rows("results", DAY)] == [
        ("", "1300.000"),
        ("limit_lowered", "130.000"),
    ]


def test_a_bid_dropped_in_time_is_answered_before_anyone_posts(market, live, at):
    at(1, "10:59")
    drop(market, 100)
    at(1, "16:00")
    live.post(DAY, "desk")
    assert reasons(market) == ["accepted"]


def test_an_arrival_waits_only_behind_its_own_zone_and_day_and_is_late_by_its_own_time(market, live, at):
    at(1, "10:59")
    drop(market, 100)
    drop(market, 100, lse="B")
    held = {path: path.read_bytes() for path in inbox.dropped_files(market.home)}
    with pytest.MonkeyPatch.context() as patch:
        at(1, "11:05")
        drop(market, 1)
        scan = inbox.scan
        patch.setattr(inbox, "scan", lambda home: {p: s for p, s in scan(home).items() if p not in held})
        live.answer_arrivals()
    live.answer_arrivals()
    assert (reasons(market), reasons(market, "B")) == (["late", "accepted"], ["accepted"])
    judged = market.table("screening_results").filter(status="accepted")
    assert judged["judged_at"].to_list() == [when(1, "11:05"), when(1, "10:59")]


def test_a_posting_waits_for_a_file_that_is_still_settling(market, live):
    market.settings("inbox_quiet_seconds = 0.3")
    drop(market, 100)
    live.post(DAY, "desk")
    assert [answer.name.split("-")[0] for answer in live.events.sent][:3] == ["receipt", "receipt", "limits"]


@pytest.mark.parametrize("has_journal", [True, False])
def test_receipts_are_sent_after_a_restore(bidscreen, market, live, tmp_path, has_journal):
    live.post(DAY, "desk")
    shutil.copytree(market.home / "log", tmp_path / "log")
    for _ in range(2):
        drop(market, 1)
        live.answer_arrivals()
    live.post(DAY, "desk", "Before the restore", "First")
    shutil.rmtree(market.home / "log")
    shutil.copytree(tmp_path / "log", market.home / "log")
    if not has_journal:
        (market.home / "outbox.journal").unlink()
    assert outbox.is_ahead_of_log(market.store().snapshot())

    drop(market, 9999)
    Timeline(market.store()).post(DAY, "desk", "After it", "Second")
    assert sorted(reasons(market)) == ["accepted", "accepted", "over_limit"]
    postings = sorted(market.home.glob("outbox/A/limits-*-revision-2*"), key=lambda path: len(path.name))
    assert [next(csv.DictReader(path.open()))["repost_reason"] for path in postings] == ["First", "Second"]
    assert "as after a restore" in bidscreen("status").stdout


def test_the_reason_for_posting_again_reaches_no_lse(market, live):
    market.load("Birch", 1).store()
    live.post(DAY, "desk")
    with pytest.raises(InputError, match="names Birch"):
        live.post(DAY, "desk", "Restated", "Birch sent wrong load")
    live.post(DAY, "desk", "Birch sent wrong load", "Load was restated")
    told = "".join(path.read_text() for path in market.home.glob("outbox/A/*"))
    assert "Load was restated" in told and "Birch" not in told


@pytest.mark.parametrize(("note", "told"), [("As asked", "As asked"), ("Birch lost this load", None)])
def test_a_decision_reaches_the_outbox(market, live, tmp_path, note, told):
    warehouse = market.load("Birch", 1).store()
    (tmp_path / "award.pdf").write_text("synthetic")
    request = exceptions.request(
        warehouse, lse="A", zone="PECO", day=DAY, requested_kw=200_000, explanation="An auction",
        documents=[tmp_path / "award.pdf"], category="other", by="A",
    )  # fmt: skip
    exceptions.decide(warehouse, request, approve=True, by="desk", approved_kw=150_000, note=note)
    (decision,) = sent(market, kind="exception")
    assert (decision["status"], decision["approved_mw"], decision["decision_note"]) == ("approved", 150, told)


@pytest.fixture
def base(bidscreen):
    bidscreen("load", CASES / "base")
    return bidscreen


def outcome(bidscreen):
    compute(bidscreen.warehouse, [JULY_15])
    standing = bidscreen.sql("SELECT bid_mw FROM accepted_bids ORDER BY datetime_beginning_utc")
    verdicts = bidscreen.rows("results", JULY_15)
    return [row["reason"] or "accepted" for row in verdicts], [row["bid_mw"] for row in standing]


def test_a_location_is_the_same_under_every_spelling(base):
    base("load", CASES / "alias")
    assert outcome(base) == (["accepted"] * 3, ["90.000", "90.000"])
    assert "BUT ITS ROWS" not in base("explain", JULY_15, "Acme", "PECO").stdout


def test_one_id_with_no_time_in_two_files_is_two_submissions(base):
    base("load", CASES / "same_id")
    assert outcome(base) == (["accepted", "over_limit"], ["100.000"])


def test_check_takes_loaded_bids_with_no_time_as_made(base, at):
    at(1, "09:00", JULY_15)
    base("load", CASES / "untimed/sent.csv")
    (verdict,) = base.rows("check", CASES / "untimed/next.csv", exit_code=1)
    assert (verdict["reason"], verdict["peak_bid_mw"], verdict["standing_mw"]) == (
        "over_limit",
        "200.000",
        "100.000",
    )
    said = base("check", CASES / "untimed/next.csv", exit_code=1).stderr
    assert "against the provisional limits for 2025-07-15; up to 100.000 MW already stands" in said
    assert "is flagged short_window. The window has fewer days" in said


@pytest.mark.parametrize(
    ("days_before", "clock", "reason"),
    [(1, "11:00", ""), (1, "11:00:01", "late"), (0, "23:59", "late"), (-1, "00:00", "")],
)
def test_check_is_late_after_the_close_until_the_day_is_over(base, at, days_before, clock, reason):
    at(days_before, clock, JULY_15)
    assert base.rows("check", CASES / "untimed/next.csv", exit_code=(0, 1))[0]["reason"] == reason


@pytest.mark.parametrize(("days_later", "is_missed"), [(14, True), (15, False)])
def test_a_closed_day_is_watched_for_two_weeks(live, market, at, days_later, is_missed):
    live.post(DAY, "desk")
    unposted = shift(DAY, 1)
    drop(market, 1, day=unposted)
    at(1, "11:00", unposted)
    assert unposted in live.catch_up().closed
    now = when(-days_later, "12:00", unposted)
    assert (unposted in missed_postings(live.warehouse.snapshot(), now)) == is_missed
