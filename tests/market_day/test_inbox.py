import hashlib
import json
import os
import sys
import time
from datetime import UTC, datetime

import pytest

from market_day import arrivals, file_times, inbox
from market_day.folders import safe_name
from market_day.timeline import Timeline
from tests.scenario import DAY, when


@pytest.fixture
def folder(market, set_clock):
    set_clock(when(1, "09:00"))
    market.settings("inbox_quiet_seconds = 0").store()
    (market.home / "inbox").mkdir()
    return market.home / "inbox"


def take(market):
    return Timeline(market.store()).answer_arrivals()


def answers(market, lse, kind):
    paths = sorted((market.home / "outbox" / safe_name(lse)).glob(f"{kind}-*.json*"))
    return [json.loads(path.read_text()) for path in paths]


def test_a_file_is_left_until_it_has_stopped_changing(market, folder):
    (path,) = market.bid(1).write(folder)
    for name in ("bids.csv.part", ".bids.csv", "~$bids.xlsx"):
        (folder / name).write_text("lse,zo")
    assert not take(market.settings("inbox_quiet_seconds = 3600")).loaded
    assert path.exists()
    events = take(market.settings("inbox_quiet_seconds = 0"))
    assert (len(events.loaded), events.refusals, path.exists()) == (1, [], False)


def test_a_bad_file_is_set_aside_with_its_message_and_blocks_nobody(market, folder, bidscreen):
    (bad,) = market.bid(-1).write(folder / "A")
    market.bid(1, lse="B").write(folder)
    assert len(take(market).loaded) == 1
    assert (market.home / "rejected" / bad.name).exists()
    assert "line 2" in (market.home / "rejected" / f"{bad.name}.error.txt").read_text()
    assert f"1 file in rejected/: {bad.name}" in bidscreen("status").stdout
    (refusal,) = answers(market, "A", "refusal")
    assert refusal["file"]["name"] == bad.name and "line 2" in refusal["message"]


@pytest.mark.parametrize("mw", [1, -1])
def test_the_same_bytes_are_a_new_submission_but_a_crash_doubles_none(market, folder, monkeypatch, mw):
    market.tenth().store()
    for _ in range(2):
        market.bid(mw).write(folder / "A")
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(arrivals.Claim, "release", lambda _: 1 / 0)
            take(market)
        take(market)
    assert market.verdicts() == ["accepted"] * 2 * (mw > 0)
    assert len(answers(market, "A", "receipt" if mw > 0 else "refusal")) == 2


def test_a_file_that_keeps_ending_the_process_is_refused(market, folder, monkeypatch):
    def die(*_):
        raise SystemExit

    market.bid(1).write(folder)
    monkeypatch.setattr(arrivals, "load_all", die)
    for _ in range(3):
        with pytest.raises(SystemExit):
            take(market)
    assert "ended the process 3 times" in take(market).refusals[0]


def test_an_lses_own_folder_names_it_and_takes_nothing_but_its_bids(market, folder):
    market.add("bids", zone="PECO", operating_day=DAY, hour_ending=1, bid_mw=1).write(folder / "A/june/20")
    market.bid(1, lse="Birch").write(folder / "A")
    market.exception(999, when(2, "09:00")).write(folder / "A")
    others, exception = take(market).refusals
    assert market.table("screening_results")["lse"].to_list() == ["A"]
    assert "may send only its own" in others and "Birch" not in others
    assert "only bids" in exception


@pytest.mark.parametrize("lse", ["Direct Energy, LLC", "Gas/Power", "..", "NUL"])
def test_an_lse_has_two_folders_of_one_name(market, folder, bidscreen, lse):
    bidscreen("load", *market.load(lse, 100).zone_load(1000).forecast(1000).write())
    (own,) = folder.iterdir()
    assert [path.name for path in (market.home / "outbox").iterdir()] == [own.name]
    market.add("bids", zone="PECO", operating_day=DAY, hour_ending=1, bid_mw=130).write(own)
    take(market)
    (receipt,) = answers(market, lse, "receipt")
    assert (receipt["lse"], receipt["verdicts"][0]["status"]) == (lse, "accepted")


def test_a_receipt_says_what_was_read(market, folder):
    market.tenth().store()
    (path,) = market.bid(1, hours=(1, 2, 3)).bid(1, hours=(3,), price=20).write(folder / "A")
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    market.bid(5, bid_type="decrement", price=20).write(folder / "A")
    market.bid(1).bid(1, lse="B").write(folder)
    take(market)
    virtual, own, shared = answers(market, "A", "receipt")
    assert [own["files"][0][name] for name in ("name", "sha256", "rows", "hours")] == [
        path.name,
        sha256,
        4,
        3,
    ]
    assert (virtual["verdicts"], virtual["files"][0]["rows"]) == ([], 1)
    assert (shared["files"][0]["name"], shared["files"][0]["rows"]) == (None, 1)
    texts = [path.read_text() for path in (market.home / "outbox/A").glob("*.txt")]
    assert any(f"4 rows for 3 hours, {DAY} HE 01 to {DAY} HE 03" in text for text in texts)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can tell")
def test_an_upload_that_stalls_is_not_taken_in_part(market, folder, bidscreen):
    (source,) = market.bid(1, hours=(1, 2)).write()
    *first, last = source.read_bytes().splitlines(keepends=True)
    with (folder / "bids.csv").open("wb", buffering=0) as upload:
        upload.writelines(first)
        assert not take(market).loaded
        assert "Still being uploaded: inbox/bids.csv" in bidscreen("status").stdout
        upload.write(last)
    assert take(market).loaded[0].rows == 2


class TestOnTheRealClock:
    """Each test acts before and after an instant that stands for the close."""

    @pytest.fixture(autouse=True)
    def _inbox(self, tmp_path):
        self.home, self.path = tmp_path, tmp_path / "inbox/bids.csv"
        self.path.parent.mkdir()

    def close(self):
        time.sleep(0.03)
        self.closed = datetime.now(UTC)
        time.sleep(0.03)

    def is_on_time(self, path=None):
        return inbox.scan(self.home)[path or self.path].arrived < self.closed

    @pytest.mark.parametrize("was_seen", [False, True])
    def test_a_chmod_does_not_make_a_file_late(self, was_seen):
        self.path.write_text("on time")
        if was_seen:
            inbox.scan(self.home)
        self.close()
        self.path.chmod(0o664)
        assert self.is_on_time()

    def test_nor_does_a_later_file_beside_it(self):
        self.path.write_text("on time")
        if file_times._created_at(self.path) is None:
            pytest.skip("This file system keeps no time of creation")
        self.close()
        (late := self.path.with_name("late.csv")).write_text("late")
        self.path.chmod(0o664)
        assert self.is_on_time() and not self.is_on_time(late)

    def test_a_backdated_file_is_late(self):
        self.close()
        self.path.write_text("late")
        os.utime(self.path, (0, 0))
        assert not self.is_on_time()

    def test_a_file_that_is_moved_in_after_the_close_is_late(self):
        (draft := self.path.with_suffix(".part")).write_text("held back")
        self.close()
        draft.rename(self.path)
        assert not self.is_on_time()

    def test_a_file_that_was_seen_cannot_be_rewritten_under_its_old_time(self):
        self.path.write_text("first")
        inbox.scan(self.home)
        self.close()
        self.path.write_text("other")
        os.utime(self.path, (0, 0))
        assert not self.is_on_time()
