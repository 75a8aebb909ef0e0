"""Makes the files in release-1.0.0/ with that release's own code. They are a record: do not make them again.

Paths end up in the warehouse, so both folders are neutral ones:

    mkdir /srv/bidscreen && git archive 1ce14c0 | tar -x -C /srv/bidscreen
    PYTHONPATH=/srv/bidscreen python tests/compatibility/make_release_1_0_0.py /srv/market

The market is synthetic, and the clock is simulated.
"""

import json
import os
import shutil
import sqlite3
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import describing
from click.testing import CliRunner
from pipelines.demo import demand_response, price_responsive

from market.calendar import hours_of, shift
from pipelines.cli import cli
from pipelines.running import run_job
from pipelines.wiring import build_definitions
from tests.scenario import DAY, Scenario, before, hour, when
from warehouse.store import Warehouse

OUT = Path(__file__).with_name("release-1.0.0")
EVE = shift(DAY, -1)
PECO = 51297
market = Scenario(Path(sys.argv[1]))
home = market.home


def at(days_before, clock):
    os.environ["BIDSCREEN_NOW"] = when(days_before, clock).isoformat()
    return os.environ["BIDSCREEN_NOW"]


def bidscreen(*arguments):
    result = CliRunner().invoke(cli, ["--home", str(home), *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout.strip()


def load():
    bidscreen("load", *market.write())


def job(name):
    failure = run_job(Warehouse(home), name)
    assert failure is None, failure


def add_load(days):
    market.load("ALDER", 100, days).load("BIRCH", 900, days).zone_load(1000, days)


def post_the_eve():
    at(3, "15:30")
    market.settings("inbox_quiet_seconds = 0\n")
    add_load(before(10, 4))
    market.forecast(1000, [EVE]).contract("ALDER").contract("BIRCH").contract("CEDAR")
    market.voluntary(1000, lse="BIRCH").add("locations", location=900001, zone="PECO", location_name="Bus")
    load()
    at(3, "16:00")
    bidscreen("post", EVE, "--by", "operator")


def bid_early_and_be_rescreened():
    at(2, "09:00")
    market.bid(125, None, None, "ALDER").write(home / "inbox/ALDER")
    (home / "inbox/notes.csv").write_text("not,a,market,file\n1,2,3,4\n")
    job("inbox_arrivals")
    at(2, "15:30")
    add_load(before(3))
    market.forecast(800)
    load()
    at(2, "16:00")
    job("market_day")


def retract_restate_and_post_again():
    at(2, "17:00")
    market.load("ALDER", 700, before(5))
    load()
    wrong = json.loads(bidscreen("sql", "SELECT max(file_id) AS id FROM files", "--format", "json"))[0]["id"]
    at(2, "17:10")
    bidscreen("retract", wrong, "--reason", "The wrong month")
    market.load("ALDER", 110, before(4)).load("BIRCH", 890, before(4))
    load()
    at(2, "17:30")
    bidscreen("post", DAY, "--again", "--reason", "Load was restated", "--by", "operator")


def grant_an_exception_bid_and_close():
    at(1, "08:00")
    document = market.folder / "award.txt"
    document.write_text("A synthetic auction award.\n")
    request = bidscreen(
        *("exception", "request", "--lse", "ALDER", "--zone", "PECO", "--day", DAY, "--mw", 220),
        *("--explanation", "Won a tranche", "--document", document, "--by", "alder"),
    )
    at(1, "08:30")
    bidscreen("exception", "approve", request, "--mw", 200, "--by", "credit desk")
    at(1, "09:00")
    market.bid(200, None, None, "ALDER").write(home / "inbox/ALDER")
    market.bid(1001, None, None, "BIRCH").write(home / "inbox/BIRCH")
    job("inbox_arrivals")
    at(1, "11:00")
    job("market_day")


def run_demand_response_and_prd():
    at(-1, "09:00")
    folder = market.folder / "programs"
    folder.mkdir()
    demand_response.write_inputs(folder, [EVE, DAY])
    price_responsive.write_inputs(folder, [EVE, DAY])
    add_load([EVE, DAY])
    # Only PECO has prices, so the other zones have gaps.
    for kind in ("da", "rt"):
        for start in (*hours_of(EVE), *hours_of(DAY)):
            price = {f"total_lmp_{kind}": 400 if 10 <= start.hour < 14 else 30}
            market.add(f"{kind}_prices", datetime_beginning_utc=start, pnode_id=PECO, **price)
    # CEDAR has no load, which is a gap too.
    for lse in ("ALDER", "BIRCH", "CEDAR"):
        cleared = {"cleared_fixed_mw": 90, "cleared_price_sensitive_mw": 0}
        market.add("awards", datetime_beginning_utc=hour(18), lse=lse, zone="PECO", **cleared)
    bidscreen("load", folder, *market.write())
    bidscreen("run")


def write(name, content):
    (OUT / name).write_text(json.dumps(content, indent=1) + "\n")


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


post_the_eve()
bid_early_and_be_rescreened()
first_posting = at(2, "16:30")
retract_restate_and_post_again()
grant_an_exception_bid_and_close()
run_demand_response_and_prd()
now = at(-1, "10:00")

OUT.mkdir(exist_ok=True)
verifications = (["verify"], ["verify", str(DAY)], ["verify", str(EVE), str(DAY), "--as-of", first_posting])
digests = {" ".join(arguments): bidscreen(*arguments) for arguments in verifications}
# The catalog describes the code, not the market, and grows with it.
columns = {view: names for view, names in describing.views(home).items() if view != "catalog"}
rows = describing.fingerprints(home, columns)
assert not (empty := [view for view, found in rows.items() if found.startswith("0 ")]), empty
with closing(sqlite3.connect(home / "dagster/history/runs.db")) as runs:
    jobs = [name for (name,) in runs.execute("SELECT pipeline_name FROM runs ORDER BY id")]
days = json.loads(bidscreen("status", "--format", "json"))["days"]
write("warehouse.json", {"now": now, "digests": digests, "runs": jobs, "days": days, "rows": rows})
write("surface.json", describing.surface(cli, build_definitions(home), home))

for database in home.glob("dagster/history/*.db"):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM")
shutil.rmtree(home / "tmp", ignore_errors=True)
with tarfile.open(OUT / "warehouse.tar.xz", "w:xz", preset=9) as archive:
    archive.add(home, ".", filter=anonymous)

home = market.folder / "demo"
del os.environ["BIDSCREEN_NOW"]
bidscreen("demo")
bidscreen("files")
write("demo.json", describing.demo_fingerprints(home, describing.views(home)))
