import gzip
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import pytest

from bidscreen.web import limits
from bidscreen.web.child import Child, ReaderDiedError
from market_day import arrivals
from market_day.folders import safe_name
from market_day.timeline import Timeline
from tests.deployment.processes import wait_for
from tests.scenario import DAY, SECOND, when
from tests.web.serving import NOW, OWN, RIVAL, bid_file


def exact(reply):
    return json.loads(reply.text, parse_float=Decimal)


def reasons(reply):
    return [verdict["reason"] for verdict in reply.json()["verdicts"]]


def test_the_reply_is_the_outboxs_receipt_on_either_side_of_the_limit(web):
    over = web.submit(bid_file("130.001"), name="../.monday.csv")
    (hour,) = exact(over)["hours_over"]
    assert (reasons(over), hour["excess_mw"]) == (["over_limit"], Decimal("0.001"))
    assert over.json()["files"][0]["name"] == "monday.csv"
    at_limit = web.submit(gzip.compress(bid_file(130)))
    assert reasons(at_limit) == [None]
    sent = [path.read_text() for path in (web.warehouse.home / "outbox" / safe_name(OWN)).glob("*.json")]
    assert over.text in sent and at_limit.text in sent
    assert '"bid_mw": 130.000' in web("lse", "GET", "/api/v1/bids/tomorrow", 200).text
    load = max(web.warehouse.snapshot().files)
    assert web.warehouse.snapshot().commit(load).by.startswith(f"{OWN} (token ")


def test_a_check_gives_the_same_verdict_whatever_times_the_file_claims_and_stores_nothing(web):
    head = "zone,operating_day,hour_ending,bid_mw,submitted_at"
    content = f"{head}\nPECO,{DAY},5,131,{DAY} 23:00\nPECO,{DAY},6,1,{DAY} 22:00\n".encode()
    before = web.commits
    checked = web("lse", "POST", "/api/v1/checks", 200, content=content)
    assert web.commits == before and not checked.json()["passed"]
    assert reasons(checked) == reasons(web.submit(content)) == ["over_limit"]


@pytest.mark.parametrize(
    ("content", "fault"),
    [(bid_file(-1), "line 2"), (b"", "empty"), (bid_file(1, lse=RIVAL.lower()), "another LSE's rows")],
)
def test_a_refused_file_gets_its_faults_from_both_routes(web, content, fault):
    files = len(web.warehouse.snapshot().files)
    for reply in (web.submit(content, 422), web("lse", "POST", "/api/v1/checks", 422, content=content)):
        assert reply.headers["content-type"] == "application/problem+json"
        assert fault in reply.json()["faults"][0] and RIVAL not in reply.text
    assert len(web.warehouse.snapshot().files) == files


def test_a_key_gives_its_first_answer_to_its_own_lse_and_bytes_alone(web):
    first, before = web.submit(bid_file(7, 2), key="k"), web.commits
    assert web.submit(bid_file(7, 2), key="k").text == first.text
    assert "another file" in web.submit(bid_file(8, 2), 422, key="k").json()["detail"]
    assert web.commits == before
    assert web.submit(bid_file(7, 2), who="rival", key="k").json()["lse"] == RIVAL
    assert web.submit(b"?", 422, key="bad").text == web.submit(b"?", 422, key="bad").text


@pytest.mark.slow
def test_a_key_whose_claim_was_never_made_is_unused(web, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(arrivals, "receive", lambda *_: Path("/no/such/disk").stat())
        assert "/no/such" not in web.submit(bid_file(1, 3), 503, key="cut short").text
    assert reasons(web.submit(bid_file(2, 3), key="cut short")) == [None]


@pytest.mark.slow
def test_submissions_that_wait_together_commit_together_whichever_process_answers(web):
    home, other = web.warehouse.home, Timeline(web.warehouse)
    with ThreadPoolExecutor() as pool:
        with web.warehouse.lock("market_day"):
            sent = []
            for number in range(1, 4):
                sent.append(pool.submit(web.submit, bid_file(number, 4)))
                wait_for(lambda: len(arrivals.claims(home)) == len(sent), "the claim")
            before = web.commits
            other._answer_claims()
        ids = [each.result().json()["submission_id"] for each in sent]
    assert len(web.warehouse.snapshot().details("receipt", after=before)) == 1
    results = web("lse", "GET", f"/api/v1/results/{DAY}", 200).json()
    assert [row["submission_id"] for row in results[-3:]] == ids


@pytest.mark.parametrize(("last_byte", "reason"), [(0, None), (1, "late")])
def test_arrival_is_the_last_byte(web, set_clock, last_byte, reason):
    def slowly():
        yield bid_file(1)[:10]
        set_clock(when(1, "11:00") + last_byte * SECOND)
        yield bid_file(1)[10:]

    assert reasons(web.submit(slowly(), who="operator", lse="RIVAL-2")) == [reason]


@pytest.mark.slow
def test_broken_settings_hold_an_answer_up_and_lose_nothing(web):
    settings = web.warehouse.home / "bidscreen.toml"
    settings.write_text("rescreen = 'RIVAL'")
    try:
        waiting = web.submit(bid_file(3, 7), 202, key="held up").json()
        assert "RIVAL" not in web(None, "GET", "/healthz", 503).text
        assert "RIVAL" not in web("lse", "GET", f"/api/v1/limits/{DAY}", 503).text
    finally:
        settings.unlink()
    receipt = web.submit(bid_file(3, 7), key="held up").json()
    assert receipt["submission_id"] == waiting["submission_id"]
    assert receipt["submitted_at"].startswith(NOW.isoformat()[:19])
    wait_for(lambda: web(None, "GET", "/healthz").status_code == 200, "health")


def test_a_file_that_kills_its_reader_is_refused_and_the_next_is_answered(web, monkeypatch):
    def dying(*_):
        raise ReaderDiedError("reading it ended the reader's process twice.")

    with monkeypatch.context() as patch:
        patch.setattr(Child, "call", dying)
        assert "ended the reader" in web.submit(bid_file(1, 8), 422).json()["refusal"]["message"]
        assert "ended the reader" in web("lse", "POST", "/api/v1/checks", 422, content=bid_file(1)).text
    assert reasons(web.submit(bid_file(1, 8))) == [None]


def die(warehouse):
    os._exit(1)


def hang(warehouse):
    time.sleep(60)


def process_id(warehouse):
    return os.getpid()


@pytest.mark.slow
def test_a_reader_that_dies_or_hangs_is_replaced(web, monkeypatch):
    child = Child(web.warehouse.home)
    first = child.call(process_id)
    with pytest.raises(ReaderDiedError, match="twice"):
        child.call(die)
    assert child.call(process_id) not in (first, os.getpid())
    monkeypatch.setattr(limits, "READING_SECONDS", 0.1)
    with pytest.raises(ReaderDiedError, match="took over"):
        child.call(hang)


def test_advice_to_give_an_option_says_what_a_sender_can_do_instead(web):
    assert "--column is for the command line" in web.submit(b"hello", 422).json()["detail"]
    assert "command line" not in web.submit(bid_file(-1), 422).json()["detail"]
