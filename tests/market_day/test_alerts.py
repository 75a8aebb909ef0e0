"""What `status` and the webhook report, so that nothing fails in silence."""

import pytest

from intake.feeds import data_miner
from market_day import alerts, fetching
from market_day.timeline import Timeline
from reports.run_summary import run_summary
from tests.scenario import DAY, before, when


@pytest.fixture
def watch(market, webhook, set_clock):
    """Returns the events that the webhook gets at a time, as a sensor would send them."""
    set_clock(when(2, "16:00"))
    market.settings(f'inbox_quiet_seconds = 0\nwebhook_url = "{webhook.url}"').tenth().store()
    keys = []

    def remember(new):
        keys[:] = new

    def at(days_before, clock):
        set_clock(when(days_before, clock))
        webhook.calls.clear()
        alerts.send_new(market.home, list(keys), remember)
        return {call["event"]: call["text"] for call in webhook.calls}

    return at


def test_a_missing_zone_and_a_refused_file_are_reported_once(watch, market, bidscreen):
    market.load("A", 1, zone="DUQ").load("B", 1, zone="DUQ").store()
    assert watch(2, "16:00") == {}
    market.bid(-1).write(market.home / "inbox/A")
    Timeline(market.store()).catch_up()
    sent = watch(2, "16:01")
    assert "DUQ is missing from the posting" in sent["missing_zone"] and "from A" in sent["file_refused"]
    assert all(text.removeprefix("bidscreen: ") in bidscreen("status").stdout for text in sent.values())
    assert watch(2, "16:02") == {}


def test_lses_with_nothing_standing_are_named_half_an_hour_before_the_close(watch, market, bidscreen):
    for day in before(3, 1):
        market.bid(1, lse="Usual", day=day).bid(1, lse="B", day=day)
    market.bid(1, lse="Seldom", day=before(1)[0]).bid(999).store()
    market.bid(1, lse="B", name=None, at=None).store()
    market.bid(-1, lse="Clumsy").write(market.home / "inbox/Clumsy")
    Timeline(market.store()).answer_arrivals()
    assert "nothing_standing" not in watch(1, "10:29:59")
    said = watch(1, "10:30")["nothing_standing"]
    assert said.endswith("nothing stands for A (PECO), Clumsy (its file was refused), Usual (PECO).")
    assert "nothing stands for A" in bidscreen("status").stdout


@pytest.mark.parametrize(
    ("old", "new"), [("inbox_quiet", "inbox_qiuet"), ("webhook_url", "webhok_url"), ("= 0", "0")]
)
def test_broken_settings_still_reach_the_webhook(watch, market, bidscreen, old, new):
    market.settings((market.home / "bidscreen.toml").read_text().replace(old, new))
    assert "bidscreen.toml" in watch(2, "16:00")["broken_settings"]
    assert watch(2, "16:01") == {}
    assert "until the settings are fixed" in bidscreen("status", exit_code=2).stderr


@pytest.mark.parametrize("areas_as_lses", [True, False])
def test_the_scheduled_fetch_keeps_areas_as_lses_and_reports_an_empty_forecast(
    watch, market, bidscreen, monkeypatch, areas_as_lses
):
    bidscreen("load", *market.area_load("PEPCO", 9).write(), *["--areas-as-lses"] * areas_as_lses)
    asked = {}
    monkeypatch.setattr(
        data_miner, "fetch", lambda _, feed, *a, areas_as_lses: asked.update({feed: areas_as_lses}) or []
    )
    assert fetching.fetch_feeds(market.store(), print) == [fetching.EMPTY_FORECAST]
    assert asked == {"load_frcstd_7_day": False, "hrl_load_metered": areas_as_lses, "hrl_load_prelim": False}
    assert "had no rows" in watch(2, "16:01")["empty_forecast"]
    assert "had no rows" in bidscreen("status").stdout
    market.forecast(1001).store()
    assert "had no rows" not in bidscreen("status").stdout


def test_a_doubtful_limit_is_flagged_wherever_it_is_shown(market, bidscreen, set_clock):
    set_clock(when(2, "16:00"))
    Timeline(
        market.load("A", 100, before(9, 4)).zone_load(100, before(9, 4)).forecast(1000).store()
    ).catch_up()
    shown = [
        bidscreen("limits", DAY).stderr,
        bidscreen("status").stdout,
        bidscreen("check", *market.bid(1).write()).stderr,
        (market.home / f"outbox/A/limits-{DAY}.csv").read_text(),
        "\n".join(run_summary(market.store().snapshot(), [DAY])),
    ]
    assert all("implausible_share" in text and "wrong units" in text for text in shown)
    # In PECO a day's delay is usual, so it needs no person.
    assert [f"newest day of load is {before(4)[0]}" in text for text in shown] == [
        True,
        False,
        True,
        True,
        True,
    ]
