"""A backup that is taken while bids keep arriving, and the market carried on from it."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from market_day.timeline import Timeline
from tests.conftest import Bidscreen
from tests.scenario import DAY, when
from warehouse import backup
from warehouse.store import Warehouse, home


def receipts(folder):
    return {path.name: path.read_bytes() for path in folder.glob("outbox/*/receipt-*.json")}


@pytest.mark.slow
def test_a_restored_backup_verifies_and_answers_what_was_waiting_once(
    bidscreen, market, set_clock, monkeypatch, tmp_path
):
    monkeypatch.setattr(home, "GRACE_COMMITS", 1)
    warehouse = market.settings("inbox_quiet_seconds = 0").tenth().store()
    Timeline(warehouse).post(DAY, "operator")
    (market.home / "private").write_text("A key")
    (market.home / "private").chmod(0o600)

    def drop(mw):
        set_clock(when(1, f"09:{mw}"))
        market.bid(mw, None, None).write(market.home / "inbox/A")

    def answer(mw):
        drop(mw)
        Timeline(warehouse).answer_arrivals()

    answer(10), answer(11)
    copy_commits, folder = backup._copy_commits, tmp_path / "backup"

    def overtaken(*arguments):
        monkeypatch.setattr(backup, "_copy_commits", copy_commits)
        answer(12), answer(13), drop(14)
        assert not Warehouse.exists(folder), "an unfinished backup must not open"
        return copy_commits(*arguments)

    monkeypatch.setattr(backup, "_copy_commits", overtaken)
    (market.home / "dagster").mkdir()
    with closing(sqlite3.connect(market.home / "dagster/runs.db", isolation_level=None)) as history:
        history.executescript("PRAGMA journal_mode = WAL; CREATE TABLE runs AS SELECT 7 AS id")
        bidscreen("backup", folder)
    sent = receipts(market.home)
    shutil.rmtree(market.home)
    shutil.copytree(folder, market.home)

    assert len(sent) == 4 and (market.home / "private").stat().st_mode & 0o777 == 0o600
    with closing(sqlite3.connect(market.home / "dagster/runs.db")) as history:
        assert history.execute("SELECT id FROM runs").fetchall() == [(7,)]
    Timeline(Warehouse(market.home)).answer_arrivals()
    assert len(receipts(market.home)) == 5 and receipts(market.home).items() > sent.items()
    assert [row["peak_bid_mw"] for row in bidscreen.rows("results", DAY)] == [f"1{n}.000" for n in range(5)]

    bidscreen("backup", folder)
    assert not list(folder.glob("inbox/A/*")) and receipts(folder) == receipts(market.home)
    assert Bidscreen(folder)("verify", "--strict").stdout == bidscreen("verify").stdout


def test_a_backup_overwrites_nothing_but_an_earlier_one_and_copies_no_damage(bidscreen, market, tmp_path):
    market.contract("A").store()
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers/letter.txt").touch()
    assert "other than a backup" in bidscreen("backup", tmp_path / "papers", exit_code=2).stderr
    assert "within one another" in bidscreen("backup", market.home / "copy", exit_code=2).stderr

    bidscreen("backup", tmp_path / "used")
    Bidscreen(tmp_path / "used")("retract", 1)
    market.contract("B").store()
    assert "this warehouse lacks" in bidscreen("backup", tmp_path / "used", exit_code=2).stderr

    bidscreen("backup", tmp_path / "nightly")
    before = set(market.home.glob("tables/contracts/*"))
    market.contract("C").store()
    (damaged,) = set(market.home.glob("tables/contracts/*")) - before
    damaged.write_bytes(b"rot")
    assert "was altered" in bidscreen("backup", tmp_path / "nightly", exit_code=1).stderr
    assert Warehouse(tmp_path / "nightly").snapshot().number == 2
