"""Builds a small synthetic market row by row, and writes it as the files that a user would load."""

import csv
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta

from assets import GRAPH
from intake.loading import load_file
from market.calendar import EASTERN, days_between, hours_of, shift
from warehouse.engine.sources import Preview
from warehouse.public import public
from warehouse.store import Warehouse

DAY = date(2025, 6, 20)
LONG_AFTER = datetime(2026, 6, 1, tzinfo=UTC)
SECOND = timedelta(seconds=1)


def when(days_before, clock, day=DAY):
    """An Eastern clock time some days before the Operating Day."""
    naive = datetime.fromisoformat(f"{shift(day, -days_before)}T{clock}")
    return naive.replace(tzinfo=EASTERN).astimezone(UTC)


def before(first, last=None, day=DAY):
    """The days from `first` to `last` days before the Operating Day."""
    return days_between(shift(day, -first), shift(day, -(first if last is None else last)))


def hour(number, days_before=0, day=DAY):
    """The start of a day's nth hour, counted from 1."""
    return hours_of(shift(day, -days_before))[number - 1]


WEEK = before(9, 3)


def write_rows(path, rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        for row in rows:
            writer.writerow({k: v.isoformat() if isinstance(v, datetime) else v for k, v in row.items()})
    return path


def compute(warehouse, days, assets=None, run_id=""):
    """What `run` stores, checks included, without the seconds that Dagster takes to record it."""
    from warehouse.engine.building import build

    build(
        GRAPH,
        warehouse,
        {asset: set(days) for asset in assets or GRAPH.assets.values()},
        run_id,
        lambda *_: None,
    )
    return warehouse


def results_of(warehouse, days):
    snapshot = warehouse.snapshot()
    computed = (table for table in GRAPH.tables.values() if table.kind is None)
    return {table.name: snapshot.read(table, days).sort(table.key).rows() for table in computed}


class Scenario:
    def __init__(self, folder):
        self.folder, self.home = folder, folder / "home"
        self.rows = defaultdict(list)
        self._written = 0

    def settings(self, text):
        self.home.mkdir(parents=True, exist_ok=True)
        (self.home / "bidscreen.toml").write_text(text)
        return self

    def add(self, kind, **row):
        self.rows[kind].append(row)
        return self

    def _hourly(self, kind, column, mw, days, but, **fixed):
        """`but` gives some hours another figure, or with None leaves them out."""
        for start in (start for day in days for start in hours_of(day)):
            if (value := (but or {}).get(start, mw)) is not None:
                self.add(kind, **{column[0]: start}, **fixed, **{column[1]: value})
        return self

    def load(self, lse, mw, days=WEEK, zone="PECO", but=None):
        columns = ("datetime_beginning_utc", "load_mw")
        return self._hourly("lse_load", columns, mw, days, but, lse=lse, zone=zone)

    def zone_load(self, mw, days=WEEK, zone="PECO", but=None):
        return self._hourly("zone_load", ("datetime_beginning_utc", "load_mw"), mw, days, but, zone=zone)

    def area_load(self, area, mw, days=WEEK, zone="PEPCO", but=None, verified=True):
        columns = ("datetime_beginning_utc", "mw")
        return self._hourly(
            "metered", columns, mw, days, but, zone=zone, load_area=area, is_verified=verified
        )

    def forecast(self, mw, days=(DAY,), area="PECO", issued=(2, "15:00"), but=None):
        columns = ("forecast_hour_beginning_utc", "forecast_load_mw")
        for day in days:
            at = when(*issued, day) if isinstance(issued, tuple) else issued
            kind, stamp = ("forecast", {"evaluated_at_utc": at}) if at else ("undated_forecast", {})
            self._hourly(kind, columns, mw, [day], but, forecast_area=area, **stamp)
        return self

    def tenth(self, days=(DAY,), zone="PECO"):
        """A carries a tenth of a zone of 1,000 MW, so its limit is 130 MW."""
        history = days_between(shift(days[0], -9), shift(days[-1], -3))
        return self.load("A", 100, history, zone).load("B", 900, history, zone).forecast(1000, days, zone)

    def bid(self, mw, name="S1", at=(1, "09:00"), lse="A", place="PECO", hours=(18,), day=DAY, **more):
        stamp = when(*at, day) if isinstance(at, tuple) else at
        for number in hours:
            row = {"lse": lse, "location": place, "datetime_beginning_utc": hour(number, day=day)}
            named = {"submission_id": name} if name else {}
            timed = {"submitted_at": stamp} if stamp else {}
            kind = "price_sensitive" if "price" in more else "fixed"
            self.add("bids", **row, **named, **timed, bid_mw=mw, **({"bid_type": kind} | more))
        return self

    def contract(self, lse, start="2025-01-01", end="", zone="PECO"):
        return self.add("contracts", lse=lse, zone=zone, start_day=start, end_day=end)

    def exception(self, mw, decided, status="approved", lse="A", zone="PECO", day=DAY):
        return self.add(
            "exceptions", lse=lse, zone=zone, operating_day=day, requested_mw=mw, explanation="Synthetic",
            documents="award.pdf", status=status, approved_mw=mw if status == "approved" else "",
            decided_at=decided if status != "pending" else "",
        )  # fmt: skip

    def voluntary(self, mw, start="2025-01-01", end="", lse="A", zone="PECO"):
        return self.add(
            "voluntary_limits", lse=lse, zone=zone, start_day=start, end_day=end, voluntary_limit_mw=mw
        )

    def write(self, folder=None):
        """One file for each kind of row added since the last time."""
        paths = []
        for kind, rows in self.rows.items():
            self._written += 1
            paths.append(write_rows((folder or self.folder) / f"{self._written:02}-{kind}.csv", rows))
        self.rows.clear()
        return paths

    def store(self):
        warehouse = Warehouse.create(self.home)
        for path in self.write():
            load_file(warehouse, path)
        return warehouse

    def table(self, name, days=(DAY,), as_of=LONG_AFTER):
        """What the rules give, computed in memory, in public names and units."""
        return public(Preview(GRAPH, self.store().snapshot(), as_of).result(GRAPH.tables[name], list(days)))

    def limit(self, lse="A", zone="PECO", day=DAY):
        rows = self.table("demand_bid_limits", [day]).filter(lse=lse, zone=zone)
        return rows.row(0, named=True) if rows.height else None

    def limit_mw(self, lse="A", zone="PECO", day=DAY):
        row = self.limit(lse, zone, day)
        return row and str(row["limit_mw"])

    def verdicts(self, day=DAY, as_of=LONG_AFTER):
        """Each verdict's reason, or "accepted", in the order of judging."""
        rows = self.table("screening_results", [day], as_of).iter_rows(named=True)
        shown = (row for row in rows if row["reason"] or row["submission_id"] != "rescreen")
        return [row["reason"] or "accepted" for row in shown]

    def standing_mw(self, day=DAY):
        return self.table("accepted_bids", [day])["bid_mw"].sum()
