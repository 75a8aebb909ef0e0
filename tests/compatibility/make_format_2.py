"""Makes the files in format-2/: release 1.0.0's warehouse, carried on for a live day by today's code.

Make them again only before format 2 is released. Paths end up in the warehouse, so both folders are neutral:

    mkdir /srv/bidscreen && git archive HEAD | tar -x -C /srv/bidscreen && cd /srv/bidscreen
    PYTHONPATH=. python -m tests.compatibility.make_format_2 /srv/market CHECKOUT/tests/compatibility/format-2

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

from market.calendar import shift
from market_day.timeline import Timeline
from pipelines.running import run_job
from tests.compatibility import describing, released
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, when
from warehouse.store import home as store
from warehouse.store import index

LIVE_DAY = shift(DAY, 4)
market, out = Scenario(Path(sys.argv[1])), Path(sys.argv[2])
bidscreen = Bidscreen(released.unpack(market.home))
# So that a warehouse this small has sealed segments, and revisions that only their deltas give.
index.SEGMENT_ROWS, store.GRACE_COMMITS = 256, 4


def at(days_before, clock):
    os.environ["BIDSCREEN_NOW"] = when(days_before, clock, LIVE_DAY).isoformat()
    return os.environ["BIDSCREEN_NOW"]


at(2, "15:30")
market.forecast(1000, [LIVE_DAY]).store()
accounts = market.home.with_name("accounts.csv")
rows_of_accounts = (f"ALDER,PECO,{shift(DAY, -40)},1,{account},5\n" for account in "AB")
accounts.write_text("".join(["lse,zone,operating_day,hour_ending,account,load_mw\n", *rows_of_accounts]))
bidscreen("load", accounts, "--add-up", "account")
bidscreen("run")
at(2, "16:00")
bidscreen("post", LIVE_DAY, "--by", "operator")
for minute, mw in enumerate((50, 5000, 60, 6000, 70, 7000, 80)):
    at(1, f"09:0{minute}")
    market.bid(mw, None, None, "ALDER", hours=(10 + minute,), day=LIVE_DAY).write(market.home / "inbox/ALDER")
    Timeline(bidscreen.warehouse).answer_arrivals()
midway = when(1, "09:03", LIVE_DAY).isoformat()
now = at(1, "11:00")
assert run_job(bidscreen.warehouse, "market_day") is None

verifications = (["verify"], ["verify", str(LIVE_DAY), "--as-of", midway])
digests = {" ".join(arguments): bidscreen(*arguments).stdout.strip() for arguments in verifications}
columns = {view: names for view, names in describing.views(market.home).items() if view != "catalog"}
rows = describing.fingerprints(market.home, columns)
assert not [view for view, found in rows.items() if found.startswith("0 ")]
assert (
    any(market.home.glob("tables/receipts/*/deltas/*")) and bidscreen.warehouse.snapshot().log.sealed.segments
)

out.mkdir(exist_ok=True)
described = {"now": now, "digests": digests, "columns": columns, "rows": rows}
(out / "warehouse.json").write_text(json.dumps(described, indent=1) + "\n")
for database in market.home.glob("dagster/history/*.db"):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM")
shutil.rmtree(market.home / "tmp")
(market.home / "keys/signing.pem").unlink()
with tarfile.open(out / "warehouse.tar.xz", "w:xz", preset=9) as archive:
    anonymous = {"uid": 0, "gid": 0, "uname": "", "gname": "", "mtime": 0, "deep": False}
    archive.add(market.home, ".", filter=lambda member: member.replace(**anonymous))
