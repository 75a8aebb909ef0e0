import json

from market.calendar import shift
from tests.conftest import give_run_history
from tests.deployment.processes import BIDSCREEN, Ui, running, wait_for
from warehouse import clock


def test_the_daemon_picks_up_a_dropped_file_and_writes_its_receipt(market):
    day, ui = shift(clock.today(), 3), Ui()
    market.settings("inbox_quiet_seconds = 1").tenth([day]).rows.pop("forecast")
    market.forecast(1000, [day], issued=(5, "12:00")).store()
    give_run_history(market.home)
    market.bid(131, day=day).write(market.home / "inbox")
    with running(*BIDSCREEN, "ui", "--home", market.home, "--port", ui.port):
        (receipt,) = wait_for(lambda: list(market.home.glob("outbox/A/receipt-*.json")), "a receipt")
        assert "screening_results" in ui.assets()
    (verdict,) = json.loads(receipt.read_text())["verdicts"]
    assert (verdict["reason"], verdict["limit_mw"]) == ("over_limit", 130)
    assert not list(market.home.glob("inbox/*"))
