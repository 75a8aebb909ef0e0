"""The server is killed in the middle of a rush, and every sender tries again with its key."""

import contextlib
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait

import httpx
import pytest
from fastapi.testclient import TestClient

from assets.receipts import RECEIPTS
from bidscreen.web.app import create_app
from bidscreen.web.site import Site
from market_day import arrivals
from market_day.timeline import Timeline
from tests.conftest import Bidscreen
from tests.deployment.processes import kill
from tests.scenario import DAY
from tests.web.serving import NOW, bearer, bid_file, secrets_of, served, small_market

SENDERS, EACH = 6, 3


@pytest.mark.slow
def test_every_answered_submission_outlasts_kills_exactly_once(tmp_path, set_clock):
    set_clock(NOW)
    warehouse = small_market(tmp_path)
    Timeline(warehouse).catch_up()
    secrets, answered = secrets_of(warehouse), {}

    def send(client, sender):
        for number in range(sender * EACH, (sender + 1) * EACH):
            headers = bearer(secrets["rival" if sender % 2 else "lse"]) | {"Idempotency-Key": str(number)}
            with contextlib.suppress(httpx.TransportError):
                reply = client.post("/api/v1/submissions", content=bid_file(120 + number), headers=headers)
                assert reply.status_code == 201, reply.text
                assert answered.setdefault(number, reply.text) == reply.text

    def has_just(action):
        """Some are answered, others wait, and the log's last commit is of this kind."""
        snapshot = warehouse.snapshot()
        is_rush = len(answered) > before and arrivals.claims(warehouse.home)
        return is_rush and snapshot.commit(snapshot.number).action == action

    for moment in ("load", "compute"):
        with (
            served(warehouse.home, tmp_path / "log") as (process, address, _),
            httpx.Client(base_url=address, timeout=240, trust_env=False) as client,
            ThreadPoolExecutor(SENDERS) as pool,
        ):
            before, senders = len(answered), [pool.submit(send, client, sender) for sender in range(SENDERS)]
            while not has_just(moment) and wait(senders, 0.01).not_done:
                pass
            kill(process)
            for sender in senders:
                sender.result()
        assert moment != "load" or 0 < len(answered) < SENDERS * EACH
    with (
        TestClient(create_app(Site(warehouse.home)), "http://localhost") as client,
        ThreadPoolExecutor(SENDERS) as pool,
    ):
        list(pool.map(lambda sender: send(client, sender), range(SENDERS)))

    given = Counter(warehouse.snapshot().read(RECEIPTS, [DAY])["submission_id"])
    ids = [json.loads(text)["submission_id"] for text in answered.values()]
    assert len(ids) == SENDERS * EACH
    assert {name: count for name, count in given.items() if name.startswith("http-")} == dict.fromkeys(ids, 1)
    sent = Counter(path.read_text() for path in warehouse.home.glob("outbox/*/*.json"))
    assert all(sent[text] == 1 for text in answered.values())
    Bidscreen(warehouse.home)("verify", DAY)
