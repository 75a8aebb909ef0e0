"""A stand-in for Data Miner 2 on loopback, which refuses whatever PJM's is described as refusing."""

import json
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from market.calendar import EASTERN, HOUR, day_start

KEY = "0123456789abcdef0123456789abcdef"
TODAY = date(2025, 7, 15)
PNODES = {51297: "ZONE", 116472949: "RESIDUAL_METERED_EDC", 900001: "LOAD"}
_TIME_FIELDS = {
    "hrl_load_metered": "datetime_beginning",
    "hrl_load_prelim": "datetime_beginning",
    "load_frcstd_7_day": "forecast_datetime_beginning",
    "load_frcstd_hist": "forecast_hour_beginning",
    "da_hrl_lmps": "datetime_beginning",
    "rt_hrl_lmps": "datetime_beginning",
}


class Clock:
    """Stands in for the `time` module on both sides, so that no test waits."""

    def __init__(self):
        self.now = 0.0
        self.waits = []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.waits.append(seconds)
        self.now += seconds


class QueryError(Exception):
    pass


class DataMiner(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api/v1"
        self.clock = Clock()
        # It has rows for these hours only.
        self.hours = [day_start(TODAY) + HOUR * number for number in range(-48, 0)]
        # Each takes the place of one reply: a status, body and headers; a function; or None for the usual.
        self.mishaps = []
        self.statuses = []
        self.paths = []
        self._served_at = []

    def reply(self, path, key):
        self.paths.append(path)
        if self.mishaps and (mishap := self.mishaps.pop(0)):
            return mishap() if callable(mishap) else mishap
        if key != KEY:
            return 401, {"message": f"Access denied due to invalid subscription key {key}."}, {}
        if sum(self.clock.now - then < 60 for then in self._served_at) >= 6:
            return 429, {"message": "Rate limit is exceeded."}, {}
        self._served_at.append(self.clock.now)
        query = dict(parse_qsl(urlsplit(path).query))
        try:
            start, count = int(query.get("startRow", 0)), int(query.get("rowCount", 0))
            if start < 1 or not 1 <= count <= 50_000:
                raise QueryError("startRow and rowCount are out of range")
            rows = self._rows(urlsplit(path).path.rpartition("/")[2], query)
        except QueryError as error:
            return 400, {"errors": [{"field": "Filters", "message": str(error), "detail": None}]}, {}
        page = rows[start - 1 : start - 1 + count]
        return 200, {"links": [{"rel": "self", "href": path}], "items": page, "totalRows": len(rows)}, {}

    def _rows(self, feed, query):
        if feed == "pnode":
            return [{"pnode_id": 900001, "pnode_name": "MILLPOND", "pnode_type": "BUS", "zone": "PECO"}]
        field, hours = _TIME_FIELDS[feed], self.hours
        if feed != "load_frcstd_7_day":
            first, last = (
                datetime.strptime(end, "%m/%d/%Y %H:%M").replace(tzinfo=EASTERN).astimezone(UTC)
                for end in query[f"{field}_ept"].split("to")
            )
            _require_allowed(feed, query, first, last)
            hours = [start for start in hours if first <= start <= last]
        return [
            {
                f"{field}_utc": f"{start:%Y-%m-%dT%H:%M:%S}",
                f"{field}_ept": f"{start.astimezone(EASTERN):%Y-%m-%dT%H:%M:%S}.000",
                **row,
            }
            for start in hours
            for row in _rows_of_an_hour(feed, query)
        ]


def _require_allowed(feed, query, first, last):
    if not timedelta(0) <= last - first < timedelta(days=366):
        raise QueryError("The range must be under 366 days")
    cutoff = day_start(TODAY - timedelta(days=731))
    is_archived = feed.endswith("lmps") and first < cutoff
    if is_archived and (last >= cutoff or first.year != last.year or "pnode_id" in query):
        raise QueryError("Not allowed on archived data")


def _rows_of_an_hour(feed, query):
    if feed == "hrl_load_metered":
        return [
            {"zone": zone, "load_area": zone, "mw": 5000.125, "is_verified": True} for zone in ("PE", "RTO")
        ]
    if feed == "hrl_load_prelim":
        return [{"load_area": "DOM", "prelim_load_avg_hourly": 9000.5}]
    if feed.startswith("load_frcstd"):
        issued = "evaluated_at_utc" if feed.endswith("hist") else "evaluated_at_datetime_utc"
        return [{issued: "2025-07-11T15:45:00", "forecast_area": "AEP", "forecast_load_mw": 17000}]
    return [
        {"pnode_id": pnode, "type": kind, "zone": None, f"total_lmp_{feed[:2]}": 31.5, "row_is_current": True}
        for pnode, kind in PNODES.items()
        if str(pnode) in query.get("pnode_id", str(pnode)).split(";") and query.get("type", kind) == kind
    ]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.reply(self.path, self.headers.get("Ocp-Apim-Subscription-Key"))
        if reply is None:
            return
        status, body, headers = reply
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in ({"Content-Length": len(content)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *message):
        """Keeps the tests' output clean."""
