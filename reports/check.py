"""What `check` finds in a file, for the command line and the Python API alike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.reference_points import ZONE_POSTINGS
from assets.screening_results.reasons import DEMAND_BID_TYPES
from intake import ReadOptions, read_file
from intake.kinds.bids import RAW_BIDS
from market.calendar import operating_day
from market.errors import InputError
from market.flags import flag_in_words
from market.parameters import LIMIT_ADDER_MW
from market.units import to_mw
from replay.check import demand_bids
from replay.check.cautions import cautions
from replay.check.fitting import fitted_kw, on_step
from reports import programme_check
from reports.findings import absent_limits
from reports.wording import count, day_spans, eastern, listing, megawatts
from warehouse.engine.asset import Dep
from warehouse.public import public
from warehouse.schema import PAIR, Table
from warehouse.store import Snapshot

_VERDICT_COLUMNS = (
    *PAIR,
    "submission_id",
    "status",
    "reason",
    "peak_bid_kw",
    "limit_kw",
    "voluntary_limit_kw",
    "headroom_kw",
    "standing_kw",
    "posting_day",
)
_HOUR_COLUMNS = (*PAIR, "submission_id", "datetime_beginning_utc", "bid_kw", "limit_kw", "excess_kw")


@dataclass(frozen=True)
class CheckResult:
    """What `check` says about a file. The frames are in the views' names and units."""

    # For bids: one row per submission, zone and day, with `headroom_mw`.
    verdicts: pl.DataFrame
    # Each hour over its limit, with `excess_mw`. Empty for offers and curves.
    hours_over: pl.DataFrame
    warnings: list[str]
    # What each verdict rests on, in sentences.
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return bool((self.verdicts["status"] == "accepted").all())


@dataclass(frozen=True)
class Submitted:
    name: str
    kind: str
    tables: dict[Table, pl.DataFrame]
    warnings: list[str]
    names_locations: bool = True

    @property
    def bids(self) -> pl.DataFrame:
        if self.kind != RAW_BIDS.kind:
            raise InputError(
                f"{self.name}: only Demand Bids can be cut to fit, and this file holds {self.kind}."
            )
        return self.tables[RAW_BIDS].sort("line", maintain_order=True)


@dataclass(frozen=True)
class Fit:
    # In stored names and units, row for row with the file.
    bids: pl.DataFrame
    summary: str
    # Why it would still be rejected; empty if it passes.
    reasons: list[str]


def read_submitted(snapshot: Snapshot, path: Path, options: ReadOptions) -> Submitted:
    options = msgspec.structs.replace(options, only_kinds=("bids", *map(str, programme_check.KINDS)))
    with read_file(path, path.name, options, snapshot) as reading:
        tables = {
            table: reading.table(table) for table in GRAPH.tables.values() if table.kind == reading.kind
        }
        return Submitted(path.name, reading.kind, tables, list(reading.warnings), "location" in reading.given)


def check(snapshot: Snapshot, submitted: Submitted, now: datetime) -> CheckResult:
    if submitted.kind != RAW_BIDS.kind:
        checked = programme_check.check_programme(snapshot, submitted.kind, submitted.tables, now)
        return CheckResult(
            checked.verdicts, pl.DataFrame(), [*submitted.warnings, *checked.warnings], checked.notes
        )
    trial = demand_bids.try_bids(snapshot, submitted.bids, now)
    return CheckResult(
        public(trial.verdicts.select(_VERDICT_COLUMNS)),
        public(trial.rejected_hours.filter(pl.col("excess_kw") > 0).select(_HOUR_COLUMNS)),
        [
            *submitted.warnings,
            *_on_the_file(submitted.bids, snapshot, now),
            *_on_the_limits(trial),
            *_on_the_bids(trial),
            *programme_check.prd_warnings(trial),
        ],
        list(map(_basis, trial.verdicts.to_dicts())),
    )


def fitted(snapshot: Snapshot, submitted: Submitted, now: datetime, *, for_gateway: bool = False) -> Fit:
    """Cut the bids until they pass. For the gateway, first round each down to its step of 0.1 MW."""
    asked = submitted.bids
    trial = demand_bids.try_bids(
        snapshot, asked.with_columns(on_step(pl.col("bid_kw"))) if for_gateway else asked, now
    )
    bids = asked.with_columns(fitted_kw(trial))
    cuts = asked["bid_kw"] - bids["bid_kw"]
    summary = (
        f"{to_mw(int(cuts.sum())):,} MWh cut from {count(int((cuts > 0).sum()), 'row')}."
        if cuts.sum()
        else "nothing was cut."
    )
    # The verdict is the rule's own, never the cut's.
    verdicts = demand_bids.try_bids(snapshot, bids, now, trial.preview).verdicts
    reasons = verdicts["reason"].drop_nulls().unique().sort().to_list()
    outcome = f"No cut fixes {', '.join(reasons)}: it would still be rejected." if reasons else "It passes."
    if not submitted.names_locations:
        chosen = listing(
            f"{location} for {zone}"
            for zone, location in bids["zone", "location"].unique().sort("zone").rows()
        )
        outcome += f" The file names no location, so the zone's own pnode was chosen: {chosen}."
    return Fit(bids, f"{summary} {outcome}", reasons)


def _basis(verdict: Mapping[str, Any]) -> str:
    day, used = verdict["operating_day"], verdict["posting_day"]
    kind = "posting" if verdict["posting_revision"] else "provisional limits"
    limit = f"judged against the {kind} for {used}" if used else "the zone has no posting to judge it against"
    if verdict["limit_source"] == "exception":
        limit += f", and the exception {verdict['exception_id']}"
    standing = (
        f"up to {megawatts(verdict['standing_kw'])} already stands"
        if verdict["standing_kw"]
        else "nothing stands yet"
    )
    return f"{verdict['lse']} in {verdict['zone']} on {day}: {limit}; {standing}."


def _on_the_file(bids: pl.DataFrame, snapshot: Snapshot, now: datetime) -> Iterator[str]:
    if virtual := bids.filter(~pl.col("bid_type").is_in(DEMAND_BID_TYPES)).height:
        yield f"{count(virtual, 'row')} of Virtual Transactions are not screened."
    untimed = bids.filter(pl.col("submitted_at").is_null())["operating_day"].unique()
    if closed := [day for day in untimed if day < operating_day(now)]:
        yield (
            f"Bids for {day_spans(closed)} have closed: sent now, they would be late. "
            "They are judged as of the close."
        )


def _on_the_limits(trial: demand_bids.Trial) -> Iterator[str]:
    baseless = trial.verdicts.filter(reason="no_basis")
    if baseless.height:
        postings = trial.preview.result(ZONE_POSTINGS, baseless["operating_day"].unique().to_list())
        reasons = absent_limits(postings.join(baseless, on=["operating_day", "zone"], how="semi"))
        yield from (f"No limit for {line}" for line in reasons)
        if not reasons:
            yield (
                "No limit: load the LSE's recent load (or its contract), the zone's load, "
                "and a forecast for the day."
            )
    used = trial.verdicts.select("lse", "zone", operating_day="posting_day").drop_nulls()
    limits = trial.preview.rows(
        Dep(DEMAND_BID_LIMITS, pinned_by=POSTED_LIMITS), used["operating_day"].unique().to_list()
    )
    flagged = limits.join(used, on=PAIR, how="semi").filter(pl.col("flags") != "")
    whose = defaultdict(list)
    for limit in flagged.sort(PAIR).to_dicts():
        for flag in limit["flags"].split(","):
            whose[limit["zone"], flag, flag_in_words(flag, limit)].append(limit)
    for (zone, flag, meaning), own in whose.items():
        lses, days = (
            listing(dict.fromkeys(row["lse"] for row in own)),
            day_spans(row["operating_day"] for row in own),
        )
        yield f"The limit of {lses} in {zone} for {days} is flagged {flag}. {meaning}"


def _on_the_bids(trial: demand_bids.Trial) -> Iterator[str]:
    for row in cautions(trial).iter_rows(named=True):
        bid = f"{row['lse']} in {row['zone']} on {row['operating_day']}: {megawatts(row['peak_bid_kw'])}"
        if row["is_far_above_load"]:
            recent = (
                f"its recent peak load of {megawatts(row['recent_peak_kw'])}"
                if row["recent_peak_kw"]
                else "its recent load, which is none"
            )
            adder = trial.preview.settings.value(LIMIT_ADDER_MW, row["operating_day"]).normalize()
            yield (
                f"{bid} is far above {recent}. Only the adder (+{adder:f} MW) lets it through; "
                "check that it is meant."
            )
        if row["may_fall"]:
            yield (
                f"{bid} passes now, but the day's own limit stands at {megawatts(row['own_limit_kw'])}. "
                f"Unless that rises, all of these bids fall at its posting, {eastern(row['posting_time'])}."
            )
