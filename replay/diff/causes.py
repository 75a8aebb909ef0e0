"""Names what is behind a restatement. A file or setting that changed, but not this result, is not named."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cache
from typing import Any

import msgspec
import polars as pl

import sql
from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import SCREENING_RESULTS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.calendar import days_between, shift
from market.zones import MID_ATLANTIC
from warehouse.engine.asset import Asset
from warehouse.engine.sources import Preview
from warehouse.schema import Table
from warehouse.store import Snapshot

Row = Mapping[str, Any]

_LOAD_VIEWS = {RAW_LSE_LOAD: "views/lse_load", RAW_ZONE_LOAD: "views/area_load"}
_TIMING = "when it was posted or given: a restatement takes everything as done on time"


def restating(snapshot: Snapshot, now: datetime) -> Preview:
    return Preview(GRAPH, snapshot, now, disregard=(POSTED_LIMITS, RECEIPTS))


class Causes:
    """Each row has the stored values, and the restated ones as `<name>_now`. `commit` stored it."""

    def __init__(self, restated: Preview) -> None:
        self._restated, self._now = restated, restated.snapshot
        self._seen_by = cache(self._now.seen_by)
        self._changed = cache(self._changed_rows)
        self._reverted = cache(self._with_earlier_setting)

    def of_limit(self, commit: int, limit: Row) -> list[str]:
        day, zone = limit["operating_day"], limit["zone"]
        files: list[pl.DataFrame] = []
        if _differs(limit, "peak_forecast_kw"):
            forecasts = self._changed(commit, RAW_FORECASTS, (day,)).filter(
                pl.col("zone").is_in([zone, MID_ATLANTIC])
            )
            issues = (
                pl.col("issued_at").eq_missing(limit[f"forecast_issued_at{side}"]) for side in ("", "_now")
            )
            files.append(_narrowest(forecasts, pl.any_horizontal(issues)))
        if _differs(limit, "lse_load_kw", "zone_load_kw"):
            files.append(self._loads(commit, limit))
        if None in (limit["limit_kw"], limit["limit_kw_now"]):
            files.append(self._changed(commit, CONTRACTS, ()).filter(zone=zone, lse=limit["lse"]))
        return [*self._files(files), *self._settings(commit, DEMAND_BID_LIMITS, limit, ["limit_kw"])]

    def of_verdict(self, commit: int, verdict: Row) -> list[str]:
        """Those of its own. Its limit, and the verdicts before it, have theirs."""
        day, own = verdict["operating_day"], {"lse": verdict["lse"], "zone": verdict["zone"]}
        files = [
            self._changed(commit, table, (day,)).filter(**own)
            for table, name in ((EXCEPTIONS, "exception_kw"), (VOLUNTARY_LIMITS, "voluntary_limit_kw"))
            if None not in (verdict["verdict"], verdict["verdict_now"]) and _differs(verdict, name)
        ]
        if _differs(verdict, "peak_bid_kw", "raises_total"):
            # Only a bid made by then can have counted. One with no time is judged at the close.
            close = deadlines.bid_close(day, self._now.settings)
            is_earlier = pl.col("submitted_at").fill_null(close) < (verdict["submitted_at"] or close)
            is_its_own = pl.col("file_id").is_in(
                [*(verdict["file_ids"] or ()), *(verdict["file_ids_now"] or ())]
            )
            # At one instant, bids are taken in the order loaded.
            is_tied = (pl.col("submitted_at").fill_null(close) == (verdict["submitted_at"] or close)) & (
                pl.col("file_id") < min(verdict["file_ids"] or verdict["file_ids_now"] or [0])
            )
            files.append(
                self._changed(commit, RAW_BIDS, (day,)).filter(is_earlier | is_its_own | is_tied, **own)
            )
            if not files[-1].height:
                files.append(self._locations(commit, day, own))
        # A zone's first contract, even another LSE's, makes every LSE there need one.
        contracts = self._changed(commit, CONTRACTS, ()).filter(zone=verdict["zone"])
        sides = [verdict[name + side] for name in ("verdict", "limit_source") for side in ("", "_now")]
        if {"no_contract", "contract"}.intersection(sides):
            files.append(_narrowest(contracts, pl.col("lse") == verdict["lse"]))
        return [
            *self._files(files),
            *self._settings(commit, SCREENING_RESULTS, verdict, ["submission_id", "reason"]),
        ]

    def otherwise(self, commit: int, day: date, *, is_of_verdict: bool) -> list[str]:
        """What is left when no file, and no setting by itself, is the cause."""
        asset, then = screening_results if is_of_verdict else demand_bid_limits, self._now.until(commit)
        rules = (
            f"version {each.code_version} of the rule {each.name}"
            for each in GRAPH.in_order(self._now.settings)
            if each in GRAPH.with_upstream(asset, self._now.settings) and _had_earlier_rule(then, each, day)
        )
        return [*(f"setting {name}" for name in self._changed_settings(commit)), *rules] or [_TIMING]

    def _loads(self, commit: int, limit: Row) -> pl.DataFrame:
        first, last = deadlines.look_back(self._now.settings)
        window = tuple(
            days_between(shift(limit["operating_day"], first), shift(limit["operating_day"], last))
        )
        loads = pl.concat((self._changed(commit, table, window) for table in _LOAD_VIEWS), how="diagonal")
        loads = loads.filter(zone=limit["zone"])
        # Another LSE's load counts only as a part of the zone's.
        if limit["basis"] == limit["basis_now"] == "zone_load":
            loads = _narrowest(loads, (pl.col("lse") == limit["lse"]).fill_null(True))
        hours = (
            pl.col("datetime_beginning_utc").eq_missing(limit[name])
            for name in ("share_hour", "share_hour_now")
        )
        return _narrowest(loads, pl.any_horizontal(hours))

    def _locations(self, commit: int, day: date, own: Row) -> pl.DataFrame:
        """A list of locations can show two spellings in the LSE's bids to be one place."""
        used = self._now.read(RAW_BIDS, [day]).filter(**own)["location"].implode()
        return self._changed(commit, LOCATIONS, ()).filter(pl.col("location").is_in(used))

    def _files(self, changes: list[pl.DataFrame]) -> Iterator[str]:
        for number in sorted({number for rows in changes for number in rows["file_id"]}):
            file = self._now.files[number]
            yield f"{file.name} (file {number}{', retracted' if file.retracted_at else ''})"

    def _settings(self, commit: int, table: Table, row: Row, columns: list[str]) -> Iterator[str]:
        """Each setting that, put back as it was, would change the restated result."""

        def result(preview: Preview) -> list[tuple[Any, ...]]:
            rows = preview.result(table, [row["operating_day"]]).filter(lse=row["lse"], zone=row["zone"])
            return (
                (rows.filter(submission_id=row["submission_id"]) if "submission_id" in row else rows)
                .select(columns)
                .rows()
            )

        for name in self._changed_settings(commit):
            earlier = msgspec.json.encode(getattr(self._seen_by(commit).settings, name))
            if result(self._reverted(name, earlier)) != result(self._restated):
                yield f"setting {name}"

    def _changed_settings(self, commit: int) -> list[str]:
        then, now = self._seen_by(commit).settings.recorded(), self._now.settings.recorded()
        return [name for name in then | now if then.get(name) != now.get(name)]

    def _with_earlier_setting(self, name: str, value: bytes) -> Preview:
        snapshot = self._now.until(self._now.number)
        recorded = snapshot.settings.recorded() | {name: msgspec.json.decode(value)}
        snapshot.settings = msgspec.convert(recorded, type(snapshot.settings))
        return restating(snapshot, self._restated.as_of)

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


def _differs(row: Row, *names: str) -> bool:
    return any(row[name] != row[f"{name}_now"] for name in names)


def _narrowest(rows: pl.DataFrame, is_telling: pl.Expr) -> pl.DataFrame:
    return telling if (telling := rows.filter(is_telling)).height else rows


def _had_earlier_rule(then: Snapshot, asset: Asset, day: date) -> bool:
    built = then.last_build(asset.name, day)
    return built is not None and then.commit(built.commit).rule_version != asset.code_version


def _counted(snapshot: Snapshot, table: Table, days: tuple[date, ...]) -> pl.DataFrame:
    rows = snapshot.read(table, days)
    return sql.run(_LOAD_VIEWS[table], **{table.name: rows}) if table in _LOAD_VIEWS else table.newest(rows)
