import contextlib
import json
import os
import signal
import subprocess

import pytest

from market.calendar import shift
from pipelines.dead_runs import alive
from pipelines.instance.storage import instance_of
from tests.conftest import give_run_history
from tests.deployment.processes import BIDSCREEN, Ui, descendants, is_running, running, started_run, wait_for
from tests.scenario import Scenario
from warehouse import clock

FIRST_PARTITION = """{ assetNodeOrError(assetKey: {path: ["raw_lse_load"]}) { ... on AssetNode {
  partitionKeys assetMaterializations(limit: 999) { partition description } } } }"""


@pytest.mark.slow
def test_the_service_answers_a_bid_past_a_full_queue_follows_loads_and_reports_its_daemons_death(
    tmp_path, webhook
):
    day, ui, market = shift(clock.today(), 3), Ui(), Scenario(tmp_path / "market [1]")
    market.settings(f'inbox_quiet_seconds = 1\nwebhook_url = "{webhook.url}"').tenth([day]).rows.pop(
        "forecast"
    )
    market.forecast(1000, [day], issued=(5, "12:00")).store()
    give_run_history(market.home)
    market.bid(131, day=day).write(market.home / "inbox")
    with contextlib.ExitStack() as stack:
        instance = stack.enter_context(instance_of(market.home))
        dead, *busy = (started_run(instance, "daily_lineage") for _ in range(5))
        for run_id in busy:
            stack.enter_context(alive(market.home, run_id))
        command = (*BIDSCREEN, "ui", "--home", market.home, "--port", ui.port)
        with (tmp_path / "said").open("w") as said:
            service = stack.enter_context(running(*command, stderr=said, stdout=subprocess.DEVNULL))

        (receipt,) = wait_for(lambda: list(market.home.glob("outbox/A/receipt-*.json")), "a receipt")
        assert "screening_results" in ui.assets()
        assert [instance.get_run_by_id(each).status.value for each in (dead, *busy)] == [
            "FAILURE",
            *["STARTED"] * 4,
        ]

        older = str(shift(day, -30))
        market.load("A", 1, [shift(day, -30)]).store()

        def is_shown():
            node = ui.query(FIRST_PARTITION)["assetNodeOrError"] or {}
            loaded = [
                each["partition"]
                for each in node.get("assetMaterializations", ())
                if "Loaded" in each["description"]
            ]
            return older in loaded and node["partitionKeys"][0] == older

        wait_for(is_shown, "the older day's partition and event")
        servers = descendants(service.pid)
        os.kill(next(pid for pid, words in servers.items() if "dagster._daemon" in words), signal.SIGKILL)
        assert service.wait(60) == 1
        wait_for(lambda: not any(map(is_running, servers)), "the other servers to end", 20)

    assert "Dagster's daemon was killed" in (tmp_path / "said").read_text()
    assert "Telemetry" not in (tmp_path / "said").read_text()
    assert "service_stopped" in [call["event"] for call in webhook.calls]
    (verdict,) = json.loads(receipt.read_text())["verdicts"]
    assert (verdict["reason"], verdict["limit_mw"]) == ("over_limit", 130)
    assert not list(market.home.glob("inbox/*.csv"))
