"""`fetch`, against a Data Miner on loopback."""

import logging
import threading
from collections import defaultdict, deque
from datetime import date

import pytest

from intake.feeds import client
from intake.feeds.queries import FEEDS
from intake.kinds.load import RAW_ZONE_LOAD
from intake.kinds.prices import RAW_PRICES
from market.calendar import hours_of
from tests.intake.data_miner_mock import KEY, TODAY, DataMiner

METERED = ("fetch", "hrl_load_metered", "2025-07-13", "2025-07-14")


@pytest.fixture(autouse=True)
def miner(bidscreen, monkeypatch):
    server = DataMiner()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    bidscreen.home.mkdir()
    (bidscreen.home / "bidscreen.toml").write_text(f'data_miner_url = "{server.url}"\n')
    for name, value in {"PJM_API_KEY": KEY, "BIDSCREEN_NOW": f"{TODAY}T12:00", "no_proxy": "*"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(client, "time", server.clock)
    monkeypatch.setattr(client, "_sent", defaultdict(deque))
    yield server
    server.shutdown()
    server.server_close()


def stored(bidscreen, table=RAW_ZONE_LOAD):
    return bidscreen.warehouse.snapshot().read(table)


def test_every_feed_loads_within_the_rate_limit_and_reproduces(bidscreen, miner):
    for feed in FEEDS:
        bidscreen("fetch", feed, "2025-07-13", "2025-07-14")
    assert [(row["kind"], row["row_count"]) for row in bidscreen.rows("files")] == [
        *[("zone_load", "48")] * 2, *[("forecast", "48")] * 2, *[("prices", "96")] * 2, ("locations", "1")
    ]  # fmt: skip
    assert miner.statuses == [200] * 7
    assert miner.clock.waits == [61]
    bidscreen("verify")


def test_pages_become_one_file_and_a_second_fetch_changes_nothing(bidscreen, miner, monkeypatch):
    # The last page holds only an RTO total, which by itself would be refused.
    monkeypatch.setattr(client, "ROWS_A_PAGE", 19)
    assert "Warning" not in bidscreen(*METERED).stderr
    assert miner.statuses == [200] * 6
    assert stored(bidscreen).select("datetime_beginning_utc", "load_kw", "file_id").rows() == [
        (start, 5_000_125, 1) for start in miner.hours
    ]
    assert "already loaded as file 1" in bidscreen(*METERED).stderr


def test_a_long_range_gets_each_hour_once(bidscreen, miner):
    days = (date(2023, 11, 5), date(2024, 2, 4), date(2024, 2, 5), date(2025, 3, 9))
    miner.hours = [start for day in days for start in hours_of(day)]
    bidscreen("fetch", "hrl_load_metered", days[0], days[-1])
    assert stored(bidscreen)["datetime_beginning_utc"].to_list() == miner.hours


@pytest.mark.parametrize(
    ("first", "last", "options", "pnodes"),
    [
        (date(2022, 12, 31), date(2022, 12, 31), (), {"51297", "116472949"}),
        (date(2023, 7, 14), date(2023, 7, 16), (), {"51297", "116472949"}),
        (date(2023, 7, 14), date(2023, 7, 14), ("--pnode", 900001), {"51297", "116472949", "900001"}),
        (date(2025, 7, 1), date(2025, 7, 1), ("--pnode", 900001), {"900001"}),
    ],
    ids=["a UTC new year", "the cutoff", "a pnode in the archive", "a recent pnode"],
)
def test_prices_keep_to_the_archives_rules(bidscreen, miner, first, last, options, pnodes):
    miner.hours = sorted({*hours_of(first), *hours_of(last)})
    bidscreen("fetch", "rt_hrl_lmps", first, last, *options)
    assert set(miner.statuses) == {200}
    found = stored(bidscreen, RAW_PRICES).select("location", "datetime_beginning_utc").rows()
    assert sorted(found) == sorted((pnode, start) for pnode in pnodes for start in miner.hours)


def test_passing_failures_are_retried_with_back_off(bidscreen, miner):
    cut_off = (200, b'{"items": [', {"Content-Length": 999})
    miner.mishaps = [(503, b"", {}), cut_off, (500, b"", {}), (429, b"", {"Retry-After": 90}), (429, b"", {})]
    assert "HTTP 503; trying again in 4 s" in bidscreen(*METERED).stderr
    assert miner.clock.waits == [4, 8, 16, 90, 61]
    assert stored(bidscreen).height == 48


def test_silence_is_a_time_out(bidscreen, miner, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05)
    monkeypatch.setattr(client, "ATTEMPTS", 2)
    over = threading.Event()
    miner.mishaps = [lambda: over.wait() and None] * 2
    try:
        assert "did not answer in time; gave up after 2 attempts" in bidscreen(*METERED, exit_code=2).stderr
    finally:
        over.set()


@pytest.mark.parametrize(
    ("mishaps", "expected"),
    [
        ([(502, b"", {})] * 6, "HTTP 502; gave up after 6 attempts"),
        ([(200, {"items": [], "totalRows": 96}, {})], "pages do not add up"),
        ([(200, {"items": [{}], "totalRows": 97}, {})], "pages do not add up"),
        ([(200, b"", {})], "pages do not add up"),
        ([(200, b"<html>Maintenance</html>", {})], "not Data Miner's rows: <html>Maintenance"),
        ([(400, {"errors": [{"field": "rowCount", "message": "Too many"}]}, {})], "rowCount: Too many"),
        ([(302, b"", {"Location": "/elsewhere"})], "the key is sent nowhere else"),
    ],
)
def test_a_failure_on_a_later_page_loads_nothing(bidscreen, miner, monkeypatch, mishaps, expected):
    monkeypatch.setattr(client, "ROWS_A_PAGE", 50)
    miner.mishaps = [None, *mishaps]
    assert expected in bidscreen(*METERED, exit_code=2).stderr
    assert len(miner.paths) == 1 + len(mishaps)
    assert bidscreen.warehouse.snapshot().number == 0


def test_pages_that_repeat_a_row_in_place_of_another_load_nothing(bidscreen, miner, monkeypatch):
    def one_row_early():
        status, body, headers = miner.reply(miner.paths[-1].replace("startRow=51", "startRow=50"), KEY)
        return status, body | {"items": body["items"][:-1]}, headers

    monkeypatch.setattr(client, "ROWS_A_PAGE", 50)
    miner.mishaps = [None, one_row_early]
    assert "repeat some rows" in bidscreen(*METERED, exit_code=2).stderr
    assert bidscreen.warehouse.snapshot().number == 0


def test_an_endless_reply_is_cut_short(bidscreen, monkeypatch):
    monkeypatch.setattr(client, "REPLY_BYTES", 1_000)
    assert "A reply is over" in bidscreen(*METERED, exit_code=2).stderr


def test_days_with_no_rows_are_named(bidscreen):
    assert "has nothing for 2025-07-01." in bidscreen("fetch", "hrl_load_metered", "2025-07-01").stderr
    assert bidscreen.warehouse.snapshot().number == 0
    said = bidscreen("fetch", "hrl_load_metered", "2025-07-14", "2025-07-16").stderr
    assert "has nothing for 2025-07-15 to 2025-07-16." in said


def test_the_key_is_kept_nowhere_even_if_the_server_echoes_it(bidscreen, miner, caplog):
    caplog.set_level(logging.DEBUG)
    echo = {"links": [KEY], "items": [{"pnode_id": 7, "zone": "PE"}], "totalRows": 1}
    miner.mishaps = [(400, f"Bad request from {KEY}".encode(), {}), (200, echo, {})]
    said = bidscreen("fetch", "pnode", exit_code=2).output + bidscreen("fetch", "pnode").output
    assert "Bad request from [key]" in said
    assert KEY not in " ".join([said, caplog.text, *miner.paths])
    files = [path for path in bidscreen.home.rglob("*") if path.is_file()]
    assert [path for path in files if KEY.encode() in path.read_bytes()] == []
    assert any(b'"links": ["[key]"]' in path.read_bytes() for path in files)


@pytest.mark.parametrize(
    ("key", "expected", "requests"),
    [
        ("", "needs a key", 0),
        ("two\nlines", "Copy it again", 0),
        ("not-the-key", "did not accept the key", 1),
    ],
)
def test_a_bad_key(bidscreen, miner, monkeypatch, key, expected, requests):
    monkeypatch.setenv("PJM_API_KEY", key)
    said = bidscreen(*METERED, exit_code=2).stderr
    assert expected in said
    assert not key or key not in said
    assert len(miner.paths) == requests


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("hrl_load_meterd", "today"), "Did you mean hrl_load_metered"),
        (("hrl_load_metered",), "Give the days"),
        (("hrl_load_metered", "2025-07-02", "2025-07-01"), "Swap them"),
        (("pnode", "--pnode", 7), "--pnode is for"),
    ],
)
def test_bad_usage_asks_nothing(bidscreen, miner, arguments, expected):
    assert expected in bidscreen("fetch", *arguments, exit_code=2).stderr
    assert miner.paths == []


def test_an_address_with_no_scheme(bidscreen):
    (bidscreen.home / "bidscreen.toml").write_text('data_miner_url = "127.0.0.1/api"')
    assert "data_miner_url in bidscreen.toml is not an address" in bidscreen(*METERED, exit_code=2).stderr
