"""A small live market, and clients of its server."""

import contextlib
import re
import subprocess

import httpx

from bidscreen.web import tokens
from bidscreen.web.tokens import Role
from intake.loading import load_file
from market_day import exceptions
from tests.deployment.processes import BIDSCREEN, running, wait_for
from tests.scenario import DAY, Scenario, when, write_rows

# Limits are posted, and bids for the day close in two hours.
NOW = when(1, "09:00")
# Its limit is 130 MW. A name may hold anything.
OWN = "Oak & Ash/2"
# Every other LSE's name, and every name that the operator gave a file, has RIVAL in it.
RIVAL = "RIVAL-1"
SECRETS = ("RIVAL", "677.777", "222.223", "5000.000", "5,000.000")


def small_market(folder):
    market = Scenario(folder).load(RIVAL, 677.777).load("RIVAL-2", 222.223).load(OWN, 100).forecast(1000)
    market.bid(5000, "RIVAL-BID", (1, "08:00"), RIVAL).bid(50, "early", (1, "08:30"), OWN, hours=(1,))
    paths = [write_rows(folder / f"RIVAL-{kind}.csv", rows) for kind, rows in market.rows.items()]
    market.rows.clear()
    warehouse = market.store()
    for path in paths:
        load_file(warehouse, path)
    for lse in (RIVAL, OWN):
        exceptions.request(
            warehouse, lse=lse, zone="PECO", day=DAY, requested_kw=999_000, explanation="Bought RIVAL-2",
            documents=paths[:1], category="other", by="RIVAL desk",
        )  # fmt: skip
    return warehouse


def secrets_of(warehouse):
    made = {
        "lse": (Role.LSE, OWN),
        "rival": (Role.LSE, RIVAL),
        "auditor": (Role.AUDITOR,),
        "operator": (Role.OPERATOR,),
    }
    return {who: tokens.create(warehouse.layout, *given)[1] for who, given in made.items()}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def bid_file(mw, hour=18, lse=None):
    named = ("lse,", f'"{lse}",') if lse else ("", "")
    return f"{named[0]}zone,operating_day,hour_ending,bid_mw\n{named[1]}PECO,{DAY},{hour},{mw}\n".encode()


@contextlib.contextmanager
def served(home, log):
    """A real `serve` on loopback. Yields its process, its address and its sign-in link."""
    command = (*BIDSCREEN, "serve", "--home", home, "--port", 0)
    with log.open("w") as output, running(*command, stdout=output, stderr=subprocess.STDOUT) as process:

        def printed():
            assert process.poll() is None, log.read_text()
            return re.search(r"(http://\S+)/sign-in\S+\n", log.read_text())

        link = wait_for(printed, "the server")
        assert httpx.get(f"{link[1]}/healthz", trust_env=False, timeout=120).status_code == 200
        yield process, link[1], link[0].strip()
