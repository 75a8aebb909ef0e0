"""Names the files and settings behind a restatement. A file that only repeated known values is not named."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any

import polars as pl

import sql
from intake.kinds.bids import RAW_BIDS
from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from market import deadlines
from market.calendar import days_between, shift
from warehouse.schema import Table
from warehouse.store import Snapshot

_LOAD_VIEWS = {RAW_LSE_LOAD: "views/lse_load", RAW_ZONE_LOAD: "views/area_load"}
_UNKNOWN = "a change of rule version, or the time at which it was computed"


class Causes:
    def __init__(self, now: Snapshot) -> None:
        self._now = now
        self._seen_by = cache(now.seen_by)
        self._changed = cache(self._changed_rows)

    def of_limit(self, commit: int, limit: Mapping[str, Any]) -> str:
        """Name what changed a limit. `limit` has the stored values, and the restated ones as `<name>_now`."""
        day, zone = limit["operating_day"], limit["zone"]
        files: list[pl.DataFrame] = []
        if any(limit[name] != limit[f"{name}_now"] for name in ("lse_load_kw", "zone_load_kw")):
            first, last = deadlines.look_back(self._now.settings)
            window = tuple(days_between(shift(day, first), shift(day, last)))
            loads = pl.concat((self._changed(commit, table, window) for table in _LOAD_VIEWS), how="diagonal")
            loads = loads.filter(zone=zone)
            hours = [hour for hour in (limit["share_hour"], limit["share_hour_now"]) if hour]
            in_winning_hours = (
                loads.filter(pl.col("datetime_beginning_utc").is_in(hours)) if hours else loads.clear()
            )
            files.append(in_winning_hours if in_winning_hours.height else loads)
        if limit["peak_forecast_kw"] != limit["peak_forecast_kw_now"]:
            files.append(
                self._changed(commit, RAW_FORECASTS, (day,)).filter(pl.col("zone").is_in([zone, "MIDATL"]))
            )
        if None in (limit["limit_kw"], limit["limit_kw_now"]):
            files.append(self._changed(commit, CONTRACTS, ()).filter(zone=zone, lse=limit["lse"]))
        return "; ".join(self._named(commit, files)) or _UNKNOWN

    def of_verdict(
        self, verdict: Mapping[str, Any], limit_causes: Mapping[tuple[date, str, str], str]
    ) -> str:
        day, lse, zone, commit = (verdict[name] for name in ("operating_day", "lse", "zone", "since"))
        postings = (verdict["posting_day"], verdict["posting_day_now"])
        causes = [
            cause for posting in postings for cause in limit_causes.get((posting, lse, zone), "").split("; ")
        ]
        if commit is not None:
            tables = (EXCEPTIONS, VOLUNTARY_LIMITS, RAW_BIDS)
            files = [self._changed(commit, table, (day,)).filter(zone=zone, lse=lse) for table in tables]
            # A zone's first contract, even another LSE's, makes every LSE there need one.
            contracts = self._changed(commit, CONTRACTS, ()).filter(zone=zone)
            is_about_contracts = "no_contract" in (verdict["verdict"], verdict["verdict_now"])
            causes += self._named(
                commit, [*files, contracts if is_about_contracts else contracts.filter(lse=lse)]
            )
        return "; ".join(dict.fromkeys(filter(None, causes))) or _UNKNOWN

    def _named(self, commit: int, changes: list[pl.DataFrame]) -> list[str]:
        files = (
            self._now.files[number] for number in sorted({n for rows in changes for n in rows["file_id"]})
        )
        then, now = self._seen_by(commit).settings.recorded(), self._now.settings.recorded()
        return [
            *(
                f"{file.name} (file {file.file_id}{', retracted' if file.retracted_at else ''})"
                for file in files
            ),
            *(f"setting {name}" for name in then | now if then.get(name) != now.get(name)),
        ]

    def _changed_rows(self, commit: int, table: Table, days: tuple[date, ...]) -> pl.DataFrame:
        """Rows that count now and did not then, and rows that were lost when their file was retracted."""
        then, now = (_counted(snapshot, table, days) for snapshot in (self._seen_by(commit), self._now))
        values = [name for name in table.names if name not in ("line", "standing")]
        lost = then.join(now, on=values, how="anti", nulls_equal=True)
        gained = now.join(then, on=values, how="anti", nulls_equal=True)
        return pl.concat(
            [
                gained.filter(pl.col("file_id") > self._seen_by(commit).number),
                lost.filter(pl.col("file_id").is_in(list(self._now.retractions))),
            ]
        )


def _counted(snapshot: Snapshot, table: Table, days: tuple[date, ...]) -> pl.DataFrame:
    rows = snapshot.read(table, days)
    return sql.run(_LOAD_VIEWS[table], **{table.name: rows}) if table in _LOAD_VIEWS else table.newest(rows)
