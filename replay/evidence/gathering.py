"""Gathers the evidence for one LSE, zone and day from the commits that gave its limits and verdicts."""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import msgspec
import polars as pl

from assets import GRAPH
from assets.daily_load_shares import ZONE_DAYS, ZONE_HOURS
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.recent_load_shares import SHARE_WINDOWS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import SCREENING_RESULTS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.kinds.terms import CONTRACTS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.errors import InputError
from market.zones import MID_ATLANTIC, MID_ATLANTIC_ZONES
from replay.evidence.content import LIMIT_FIGURES, SHOWN, Evidence, Limit, Screening, plain
from replay.evidence.narrowing import described_files, locations_used, own_rows, zone_readings
from warehouse import clock
from warehouse.engine.asset import Dep, Inputs
from warehouse.engine.sources import Stored, errors_in
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.signing import Signer
from warehouse.store import Commit, Snapshot


def signed_evidence(snapshot: Snapshot, day: date, lse: str, zone: str, now: datetime) -> str:
    """The evidence file's text. `lse` and `zone` are spelled as they are stored."""
    gatherer = _Gatherer(snapshot, day, lse, zone)
    content = gatherer.evidence(now)
    is_simulated = clock.is_simulated() or any(snapshot.commit(n).simulated for n in gatherer.commits)
    signer = Signer.of(snapshot, snapshot.number, is_simulated=is_simulated)
    return signer.json("evidence", _row_per_line(msgspec.to_builtins(content), ""))


class _Gatherer:
    def __init__(self, snapshot: Snapshot, day: date, lse: str, zone: str) -> None:
        self._snapshot, self._day, self._lse, self._zone = snapshot, day, lse, zone
        # Each table's rows as JSON, with their places. Computations share most of them.
        self._pool: dict[str, dict[bytes, int]] = defaultdict(dict)
        # Every commit that the evidence rests on.
        self.commits: set[int] = set()

    def evidence(self, now: datetime) -> Evidence:
        snapshot, day = self._snapshot, self._day
        is_posted = snapshot.has_rows(POSTED_LIMITS, day)
        limit = self._own(snapshot.read(POSTED_LIMITS if is_posted else DEMAND_BID_LIMITS, [day]))
        verdicts = self._verdicts()
        if limit.is_empty() and verdicts.is_empty():
            raise InputError(
                f"{self._lse} has no limit and no verdict in {self._zone} on {day}. "
                f"See why with `bidscreen explain`, or run the day."
            )
        revisions = {(day, revision) for revision in self._revisions(snapshot, day).values()}
        for build, posting_day, limit_kw in verdicts.select("build", "posting_day", "posted_limit_kw").rows():
            if limit_kw is not None:
                revisions.add((posting_day, self._revisions(snapshot.until(build), posting_day)[limit_kw]))
        limits = [self._limit(*each) for each in sorted(revisions)]
        screenings = list(self._screenings(verdicts))
        rows = {name: [msgspec.json.decode(row) for row in pool] for name, pool in self._pool.items()}
        file_ids = sorted({row.get("file_id") for table in rows.values() for row in table} - {None})
        self.commits.update(file_ids)
        return Evidence(
            operating_day=day,
            lse=self._lse,
            zone=self._zone,
            made_at=now,
            limit_kw=limit["limit_kw"][0] if limit.height else None,
            is_posted=is_posted,
            verdicts=plain(verdicts.drop("build")),
            limits=limits,
            screenings=screenings,
            files=described_files(snapshot, file_ids, self._lse),
            rows=rows,
        )

    def _own(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(lse=self._lse, zone=self._zone)

    def _verdicts(self) -> pl.DataFrame:
        """Each with the `build` that gave it: the last before its receipt, or the last of all."""
        snapshot, day = self._snapshot, self._day
        final = self._own(snapshot.read(RECEIPTS, [day]).with_row_index()).sort("sequence")
        # Receipts are only ever appended, so a row's place tells which commit added it.
        entries = snapshot.parts_by_day(RECEIPTS).get(day, [])
        given = [entries[bisect_right(entries, n, key=lambda e: e.row_count)].commit for n in final["index"]]
        self.commits.update(given)
        later = self._own(snapshot.read(SCREENING_RESULTS, [day])).filter(pl.col("sequence") > final.height)
        builds = [self._last_screening(number) for number in (*given, *[snapshot.number] * later.height)]
        both = pl.concat([final.drop("index"), later.sort("sequence")], how="diagonal")
        return both.with_columns(build=pl.Series(builds, dtype=pl.Int64))

    def _last_screening(self, by_commit: int) -> int:
        builds = self._snapshot.parts_by_day(FINDINGS).get(self._day, [])
        own = (each.commit for each in builds if each.stage == screening_results.name)
        return max((number for number in own if number <= by_commit), default=0)

    def _revisions(self, snapshot: Snapshot, day: date) -> dict[int, int]:
        """Each limit posted to the LSE for the day, or else its newest, with the revision behind it."""
        if entries := snapshot.parts_by_day(POSTED_LIMITS).get(day):
            self.commits.update(entry.commit for entry in entries)
            posted = self._own(snapshot.read_entries(POSTED_LIMITS, entries))
            return dict(posted.select("limit_kw", "limits_revision").rows())
        newest, limits = snapshot.newest(DEMAND_BID_LIMITS, day), snapshot.read(DEMAND_BID_LIMITS, [day])
        return dict.fromkeys(self._own(limits)["limit_kw"], newest.revision if newest else 0)

    def _limit(self, day: date, revision: int) -> Limit:
        entry = next(e for e in self._snapshot.parts_by_day(DEMAND_BID_LIMITS)[day] if e.revision == revision)
        limit, seen = (
            self._own(self._snapshot.read_entries(DEMAND_BID_LIMITS, [entry])),
            self._snapshot.seen_by(entry.commit),
        )
        stored, basis = Stored(GRAPH, seen), limit["basis"][0]
        window = seen.read(SHARE_WINDOWS, [day]).filter(zone=self._zone)["window_days"][0].to_list()
        is_apportioned = "apportioned_forecast" in limit["flags"][0]
        zones = pl.col("zone").is_in([self._zone, *(MID_ATLANTIC, *MID_ATLANTIC_ZONES) * is_apportioned])
        look_back = Dep(ZONE_DAYS, deadlines.look_back(seen.settings)).days_for([day])
        # Where PJM's zone load is the denominator, the sum of the LSEs' load is nobody's business.
        hours = seen.read(ZONE_HOURS, window).filter(
            zones, pl.col("basis") == pl.col("basis").max().over("zone", "datetime_beginning_utc")
        )
        forecasts = stored.rows(Dep(RAW_FORECASTS), [day])
        read = {
            RAW_LSE_LOAD: self._own(stored.rows(Dep(RAW_LSE_LOAD), window)),
            RAW_ZONE_LOAD: zone_readings(stored.rows(Dep(RAW_ZONE_LOAD), window), seen, self._zone),
            ZONE_HOURS: hours,
            ZONE_DAYS: seen.read(ZONE_DAYS, look_back).filter(zone=self._zone, basis=basis),
            RAW_FORECASTS: forecasts.filter(
                pl.col("zone").is_in([self._zone, *[MID_ATLANTIC] * is_apportioned])
            ),
            CONTRACTS: self._own(stored.rows(Dep(CONTRACTS), [])),
        }
        commit = self._snapshot.commit(entry.commit)
        return Limit(**self._computation(day, commit, read), figures=plain(limit.select(LIMIT_FIGURES))[0])

    def _screenings(self, verdicts: pl.DataFrame) -> Iterator[Screening]:
        day, newest = self._day, self._last_screening(self._snapshot.number)
        for number in sorted({*verdicts["build"], newest} - {0}):
            commit, seen = self._snapshot.commit(number), self._snapshot.seen_by(number)
            inputs = Inputs(screening_results, Stored(GRAPH, seen), [day], commit.as_of or clock.now())
            tables = {dep.table for dep in screening_results.deps(seen.settings)} - {RECEIPTS, LOCATIONS}
            read = {t: own_rows(t, inputs[t], self._lse, self._zone) for t in SHOWN if t in tables}
            read[LOCATIONS] = locations_used(inputs[LOCATIONS], read[RAW_BIDS])
            findings = self._snapshot.until(number).read(FINDINGS, [day]).filter(asset=screening_results.name)
            yield Screening(
                **self._computation(day, commit, read),
                final_before=self._own(inputs[RECEIPTS]).height,
                last_verdict=verdicts.filter(pl.col("build") <= number).height,
                is_withheld=not {None, self._zone}.isdisjoint(errors_in(findings)["zone"]),
            )

    def _computation(self, day: date, commit: Commit, read: dict[Table, pl.DataFrame]) -> dict[str, Any]:
        self.commits.add(commit.number)
        return {
            "operating_day": day,
            "commit": commit.number,
            "rule_version": commit.rule_version,
            "as_of": commit.as_of,
            # The operator's own checks may list LSEs, and decide no figure.
            "settings": {name: value for name, value in commit.settings.items() if name != "expectations"},
            "inputs": {table.name: self._places(table, rows) for table, rows in read.items() if rows.height},
        }

    def _places(self, table: Table, rows: pl.DataFrame) -> list[tuple[int, int]]:
        pool, runs = self._pool[table.name], list[tuple[int, int]]()
        for row in rows.select(SHOWN[table]).iter_rows(named=True):
            place = pool.setdefault(msgspec.json.encode(row), len(pool))
            runs.append((runs.pop()[0] if runs and runs[-1][1] == place - 1 else place, place))
        return runs


def _row_per_line(value: Any, indent: str) -> str:
    """JSON in which a search for an hour or a line finds its whole row."""
    is_object, inner = isinstance(value, dict), indent + " "
    items = list(value.values()) if is_object else value if isinstance(value, list) else []
    firsts = (item[0] if isinstance(item, list) and item else item for item in items)
    if not any(isinstance(first, dict) for first in firsts):
        return json.dumps(value, ensure_ascii=False)
    names = [f"{json.dumps(name)}: " for name in value] if is_object else [""] * len(value)
    lines = ",\n".join(
        inner + name + _row_per_line(item, inner) for name, item in zip(names, items, strict=True)
    )
    return ("{\n%s\n%s}" if is_object else "[\n%s\n%s]") % (lines, indent)
