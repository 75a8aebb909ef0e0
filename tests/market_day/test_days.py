"""Market days played against a simulated clock, over the autumn clock change."""

import csv
import io
from datetime import date

import pytest

from market.calendar import days_between, shift
from market_day import outbox
from tests.scenario import before, when

FIRST = date(2025, 11, 2)
SECOND, THIRD, FOURTH = (shift(FIRST, ahead) for ahead in (1, 2, 3))


@pytest.fixture(autouse=True)
def _start(set_clock):
    set_clock(when(2, "08:00", FIRST))


@pytest.mark.slow
def test_four_days_of_a_market(operator, market, bidscreen, set_clock, tmp_path):
    market.tenth(days_between(FIRST, FOURTH)).store()
    assert operator.tick(when(2, "15:59", FIRST)) is None
    assert operator.collect("A") == ([], {})
    assert "cannot be posted before" in bidscreen("post", FIRST, exit_code=2).stderr

    # The posting: each LSE gets its own figures alone.
    assert operator.tick(when(2, "16:00", FIRST)) is None
    _, files = operator.collect("A")
    (posting,) = csv.DictReader(io.StringIO(files[f"limits-{FIRST}.csv"]))
    assert (posting["lse"], posting["reference_point_mw"], posting["limit_mw"]) == ("A", "100.000", "130.000")

    # A rejection, stamped on arrival whatever the file says.
    market.bid(200, at=(5, "09:00"), hours=(3, 18), day=FIRST)
    operator.drop(when(2, "17:00", FIRST))
    (receipt,), files = operator.collect("A")
    assert receipt["submitted_at"] == "2025-10-31T21:00:00Z"
    assert [hour["excess_mw"] for hour in receipt["hours_over"]] == [70, 70]
    assert any("HE 02*: 200.000 MW is 70.000 MW over 130.000 MW" in text for text in files.values())

    # A resubmission. Then an exception, after which the very bytes that were rejected pass.
    market.bid(120, day=FIRST)
    operator.drop(when(1, "08:00", FIRST))
    assert operator.reasons("A") == ["accepted"]
    (tmp_path / "award.pdf").write_text("synthetic")
    request = ("--lse", "A", "--zone", "PECO", "--day", FIRST, "--mw", 200, "--explanation", "An auction")
    asked = bidscreen("exception", "request", *request, "--document", tmp_path / "award.pdf")
    assert "1 exception request to decide" in bidscreen("status").stdout
    set_clock(when(1, "09:00", FIRST))
    bidscreen("exception", "approve", asked.stdout.strip())
    market.bid(200, at=(5, "09:00"), hours=(3, 18), day=FIRST)
    operator.drop(when(1, "11:00", FIRST))
    assert operator.reasons("A") == ["accepted"]

    # The close, and a late bid beside restated load that would have lifted the limit to 650 MW.
    assert operator.tick(when(1, "11:00", FIRST)) is None
    market.bid(1, day=FIRST).load("A", 900, before(9, day=FIRST))
    operator.drop(when(1, "11:01", FIRST))
    assert operator.reasons("A") == ["late"]
    verdicts = bidscreen.rows("results", FIRST)
    assert [row["reason"] for row in verdicts] == ["over_limit", "", "", "late"]
    assert {row["is_final"] for row in verdicts} == {"true"}
    assert bidscreen.rows("limits", FIRST, "--lse", "A")[0]["limit_mw"] == "130.000"
    (flip,) = [row for row in bidscreen.rows("diff", FIRST) if row["change"] == "verdict"]
    assert (flip["recorded_verdict"], flip["restated_verdict"]) == ("over_limit", "accepted")
    assert "lse_load.csv" in flip["cause"]

    # Two postings are missed, and caught up.
    set_clock(when(2, "16:31", THIRD))
    assert f"Not posted: {SECOND} to {THIRD}" in bidscreen("status").stdout
    assert operator.tick(when(2, "16:31", THIRD)) is None
    assert list(operator.collect("A")[1]) == [f"limits-{SECOND}.csv", f"limits-{THIRD}.csv"]
    assert not operator.requests("catch_up").run_requests
    assert bidscreen.sql("SELECT max(operating_day) AS day FROM posted_limits") == [{"day": str(THIRD)}]
    bidscreen("verify")


@pytest.mark.slow
@pytest.mark.parametrize("unwritten", ["limits", "receipt"])
def test_post_finishes_the_files_of_a_post_that_was_cut_short(
    operator, market, bidscreen, set_clock, monkeypatch, unwritten
):
    market.tenth([FIRST, SECOND]).forecast(2000, [FIRST], issued=(3, "07:00")).store()
    market.bid(200, day=SECOND)
    operator.drop(when(2, "17:00", FIRST))
    assert operator.reasons("A") == ["accepted"]

    set_clock(when(2, "16:00", SECOND))
    write = outbox._write
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(outbox, "_write", lambda *to: 1 / 0 if unwritten in to[1].name else write(*to))
        bidscreen("post", SECOND)
    assert "still owed are now in" in bidscreen("post", SECOND).stderr
    assert operator.reasons("A") == ["limit_lowered"]
    assert "add --again" in bidscreen("post", SECOND, exit_code=2).stderr


def test_a_posting_that_cancels_bids_sends_a_receipt_and_is_replaced_only_for_a_reason(
    operator, market, bidscreen, set_clock
):
    market.tenth([FIRST, SECOND]).forecast(2000, [FIRST], issued=(3, "07:00")).store()
    market.bid(200, day=SECOND)
    operator.drop(when(2, "17:00", FIRST))
    assert operator.reasons("A") == ["accepted"]

    set_clock(when(2, "16:00", SECOND))
    bidscreen("post", SECOND)
    assert operator.reasons("A") == ["limit_lowered"]

    market.forecast(3000, [SECOND]).store()
    assert "a posting is final" in bidscreen("post", SECOND, exit_code=2).stderr
    assert "both --again and --reason" in bidscreen("post", SECOND, "--again", exit_code=2).stderr
    set_clock(when(2, "18:00", SECOND))
    bidscreen("post", SECOND, "--again", "--reason", "A wrong forecast", "--by", "the desk")
    assert list(operator.collect("A")[1]) == [f"limits-{SECOND}-revision-2.csv"]
    assert bidscreen.sql("SELECT limit_mw, posted_by, repost_reason FROM posted_limits WHERE lse = 'A'") == [
        {"limit_mw": "390.000", "posted_by": "the desk", "repost_reason": "A wrong forecast"}
    ]
    assert [row["reason"] for row in bidscreen.rows("results", SECOND)] == ["", "limit_lowered"]


def test_a_zone_whose_forecast_is_late_joins_the_posting(operator, market, bidscreen):
    market.tenth([FIRST]).load("A", 1, before(3, day=FIRST), "DUQ").load("B", 1, before(3, day=FIRST), "DUQ")
    market.store()
    assert operator.tick(when(2, "16:00", FIRST)) is None
    assert "No limit: DUQ" in bidscreen("status").stdout
    market.forecast(100, [FIRST], "DUQ", (2, "18:00")).forecast(9000, [FIRST]).store()
    assert operator.tick(when(2, "18:00", FIRST)) is None
    limits = bidscreen.rows("limits", FIRST, "--lse", "A")
    assert [(row["zone"], row["limit_mw"]) for row in limits] == [("DUQ", "65.000"), ("PECO", "130.000")]
