"""Recomputes the limits and verdicts in an evidence file from its own rows, by the assets' own rules."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import msgspec
import polars as pl

from assets.daily_load_shares import DAILY_LOAD_SHARES, ZONE_DAYS, ZONE_HOURS, daily_load_shares
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS, peak_load_forecasts
from assets.receipts import RECEIPTS
from assets.recent_load_shares import recent_load_shares
from assets.reference_points import REFERENCE_POINTS, reference_points
from assets.screening_results.asset import screening_results
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.tables import SCREENING_RESULTS
from intake.kinds.load import RAW_ZONE_LOAD
from market.settings import Settings
from replay.evidence.content import LIMIT_FIGURES, Computation, Evidence, Limit, Row, frame, plain
from replay.verify.comparing import Mismatch, only_in
from replay.verify.integrity import VerificationError
from replay.verify.recompute import UNUSABLE, Difference
from replay.verify.versions import asset_rule
from warehouse.engine.asset import Asset, Dep, Inputs
from warehouse.schema import PAIR, Table

# What a verdict says. Its other columns follow from these, or differ between versions of the rule.
_VERDICT = (
    *PAIR, "sequence", "submission_id", "submitted_at", "judged_at", "status", "reason", "peak_bid_kw",
    "limit_kw", "posting_day", "posted_limit_kw", "exception_kw", "voluntary_limit_kw", "file_ids",
)  # fmt: skip


@dataclass(frozen=True)
class Recomputed:
    evidence: Evidence
    # For each of its limits: the recomputed row, with the files and lines of its load and forecast.
    limits: list[Row]
    differences: list[Difference]


class _Given:
    """A source of inputs that has only the evidence's rows, and what was computed from them."""

    def __init__(self, evidence: Evidence, computation: Computation) -> None:
        self.settings = msgspec.convert(computation.settings, Settings)
        self.tables = evidence.inputs_of(computation)
        self._as_of, self._arrivals = computation.as_of, {f.file_id for f in evidence.files if f.arrived_live}

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame:
        rows = self.table(dep.table)
        return rows.filter(pl.col("operating_day").is_in(days)) if dep.table.is_daily else rows

    def files_with(self, option: str, file_ids: Iterable[int], kind: str | None = None) -> list[int]:
        """No other option changes a figure."""
        return [number for number in file_ids if option == "arrival" and number in self._arrivals]

    def table(self, table: Table) -> pl.DataFrame:
        return self.tables[table] if table in self.tables else frame(table, [])

    def compute(self, asset: Asset, days: Iterable[date]) -> dict[Table, pl.DataFrame]:
        return dict(asset.compute(Inputs(asset, self, list(days), self._as_of)).tables)


def recompute(evidence: Evidence) -> Recomputed:
    """Raises `VerificationError` unless every figure follows, or an earlier rule version may be the cause."""
    differences: list[Difference] = []
    try:
        _require_limits_shown(evidence)
        differences += _screenings(evidence)
        limits = [_limit(evidence, limit, differences) for limit in evidence.limits]
    except UNUSABLE as error:
        raise VerificationError(
            f"the evidence cannot be recomputed: {type(error).__name__}: {error}"
        ) from None
    return Recomputed(evidence, limits, differences)


def _limit(evidence: Evidence, limit: Limit, differences: list[Difference]) -> Row:
    given, zone = _Given(evidence, limit), evidence.zone
    totals = given.table(ZONE_HOURS).filter(~pl.col("is_suspect"), zone=zone)
    if RAW_ZONE_LOAD not in given.tables:
        # The totals that count stand in for the other LSEs' load.
        readings = totals.with_columns(load_area=None, standing=pl.lit("metered"), line=1)
        given.tables[RAW_ZONE_LOAD] = RAW_ZONE_LOAD.conform(readings).with_columns(
            file_id=pl.lit(0, pl.Int64)
        )
    # The signer vouches that the zone had other LSEs, or needed none.
    given.tables[ZONE_DAYS] = ZONE_DAYS.conform(
        given.table(ZONE_DAYS).with_columns(lse_count=1, suspect_count=0)
    )
    given.settings = msgspec.structs.replace(given.settings, single_lse_zones=(zone,))
    shares = given.compute(daily_load_shares, totals["operating_day"].unique())
    given.tables[DAILY_LOAD_SHARES] = shares[DAILY_LOAD_SHARES]
    for asset in (recent_load_shares, peak_load_forecasts, reference_points, demand_bid_limits):
        given.tables |= given.compute(asset, [limit.operating_day])

    pair = {"operating_day": limit.operating_day.isoformat(), "lse": evidence.lse, "zone": zone}
    stated = frame(DEMAND_BID_LIMITS, [limit.figures | pair]).select(*PAIR, *LIMIT_FIGURES)
    computed = given.tables[DEMAND_BID_LIMITS].filter(lse=evidence.lse, zone=zone)
    differences += _compared(demand_bid_limits, limit, stated, computed.select(stated.columns))
    found = (
        computed.join(given.tables[REFERENCE_POINTS].select(*PAIR, "load_file_id", "load_line"), on=PAIR)
        .join(given.tables[PEAK_LOAD_FORECASTS], on=["operating_day", "zone"])
        .to_dicts()
    )
    return found[0] if found else {}


def _screenings(evidence: Evidence) -> Iterator[Difference]:
    verdicts, done = evidence.verdict_rows(), 0
    for screening in evidence.screenings:
        # It may take as given only verdicts that were recomputed before it.
        if not 0 <= screening.final_before <= done <= screening.last_verdict:
            raise VerificationError("the evidence's screenings are out of order")
        given = _Given(evidence, screening)
        given.tables[RECEIPTS] = verdicts.head(screening.final_before)
        computed = given.compute(screening_results, [evidence.operating_day])[SCREENING_RESULTS]
        is_whole = screening is evidence.screenings[-1] and not screening.is_withheld
        stated, own = verdicts[done : screening.last_verdict], computed.sort("sequence")[done:]
        if screening.rule_version != screening_results.code_version:
            stated, own = _told(stated, done), _told(own, done)
        own = own if is_whole else own.head(stated.height)
        yield from _compared(screening_results, screening, stated.select(_VERDICT), own.select(_VERDICT))
        done = screening.last_verdict
    if done != verdicts.height or verdicts.filter(lse=evidence.lse, zone=evidence.zone).height != done:
        raise VerificationError("the evidence has a verdict that none of its screenings gives")


def _told(verdicts: pl.DataFrame, done: int) -> pl.DataFrame:
    """Without the rescreenings that passed, which change nothing, and on which versions differ."""
    told = verdicts.filter((pl.col("submission_id") != RESCREEN) | pl.col("reason").is_not_null())
    return told.with_columns(sequence=pl.int_range(pl.len()) + done + 1)


def _compared(
    asset: Asset, computation: Computation, stated: pl.DataFrame, own: pl.DataFrame
) -> Iterator[Difference]:
    if stated.equals(own):
        return
    rule, version, day = asset_rule(asset.name), computation.rule_version, computation.operating_day
    mismatch = Mismatch(asset.tables[0], day, only_in(stated, own), only_in(own, stated))
    if version not in rule.versions[:-1]:
        stated_first, own_first = (
            plain(side.head(1)) or [{}] for side in (mismatch.stored, mismatch.recomputed)
        )
        old, new = stated_first[0], own_first[0]
        changes = [
            f"{name} is {old[name]}, not {new[name]}" for name in old if new and old[name] != new[name]
        ]
        raise VerificationError(
            f"{asset.name} for {day} does not follow from the evidence's own rows"
            + (f": {'; '.join(changes)}" if changes else "")
        )
    yield Difference(computation.commit, rule.name, version, rule.changes_since(version), [mismatch])


def _require_limits_shown(evidence: Evidence) -> None:
    shown = {(limit.operating_day, limit.figures["limit_kw"]) for limit in evidence.limits}
    used = evidence.verdict_rows().select("posting_day", "posted_limit_kw").rows()
    for day, limit_kw in (*used, (evidence.operating_day, evidence.limit_kw)):
        if limit_kw is not None and (day, limit_kw) not in shown:
            raise VerificationError(f"the evidence uses a limit for {day} whose calculation it lacks")
