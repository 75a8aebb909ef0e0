import pytest

from market_day import inbox
from tests.scenario import DAY, when


@pytest.fixture
def folder(market, set_clock):
    set_clock(when(1, "09:00"))
    market.settings("inbox_quiet_seconds = 0").store()
    (market.home / "inbox").mkdir()
    return market.home / "inbox"


def test_a_file_is_left_until_it_has_stopped_changing(market, folder):
    (path,) = market.bid(1).write(folder)
    for name in ("bids.csv.part", ".bids.csv", "~$bids.xlsx"):
        (folder / name).write_text("lse,zo")
    assert not inbox.take_in(market.settings("inbox_quiet_seconds = 3600").store()).loaded
    assert path.exists()
    intake = inbox.take_in(market.settings("inbox_quiet_seconds = 0").store())
    assert (len(intake.loaded), intake.rejections, path.exists()) == (1, [], False)


def test_a_bad_file_is_set_aside_with_its_message_and_blocks_nobody(market, folder, bidscreen):
    (bad,) = market.bid(-1).write(folder)
    market.bid(1, lse="B").write(folder)
    assert len(inbox.take_in(market.store()).loaded) == 1
    assert (market.home / "rejected" / bad.name).exists()
    assert "line 2" in (market.home / "rejected" / f"{bad.name}.error.txt").read_text()
    assert f"1 file in rejected/: {bad.name}" in bidscreen("status").stdout


def test_the_same_bytes_are_a_new_submission_but_a_crash_doubles_none(market, folder):
    market.tenth().store()
    for _ in range(2):
        market.bid(1).write(folder)
        inbox.take_in(market.store())
        inbox.take_in(market.store())
        inbox.release(market.home)
    assert market.verdicts() == ["accepted", "accepted"]


def test_an_lses_own_folder_names_it_and_takes_no_other_lses_bids(market, folder):
    market.add("bids", zone="PECO", operating_day=DAY, hour_ending=1, bid_mw=1).write(folder / "A")
    market.bid(1, lse="B").write(folder / "A")
    market.exception(999, when(2, "09:00")).write(folder / "A")
    intake = inbox.take_in(market.store())
    assert market.table("screening_results")["lse"].to_list() == ["A"]
    assert ["takes only the bids of A" in message for message in intake.rejections] == [True, True]
