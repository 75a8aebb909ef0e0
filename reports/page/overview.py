"""Summarizes the day: its headline counts, its tables, and notices about stale or restated results."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.recent_load_shares import RECENT_LOAD_SHARES
from assets.reference_points import NO_LIMIT_REASONS, ZONE_POSTINGS
from assets.screening_results.asset import screening_results
from assets.screening_results.submissions import IS_RESCREEN
from reports.explanation.case import Cases
from reports.explanation.quality import own_findings
from reports.explanation.restatement import Restatement
from reports.section import Exhibit
from reports.wording import count, eastern
from warehouse.findings import FINDINGS
from warehouse.public import public

_WHO = ["lse", "zone"]
_IS_REJECTED = pl.col("reason").is_not_null()


@dataclass(frozen=True)
class Tile:
    figure: int
    label: str
    is_alarming: bool = False


class Overview:
    """The day's summary. With `lse`, it holds only that LSE's rows."""

    def __init__(self, cases: Cases, lse: str | None) -> None:
        self._cases, self._day, self._lse = cases, cases.day, lse
        self._present = cases.states.present
        self._posted = self._present.rows(POSTED_LIMITS, self._day)
        self.limits = self._own(
            self._posted if self._posted.height else self._present.rows(DEMAND_BID_LIMITS, self._day)
        )
        self.verdicts = self._own(cases.verdicts).filter(_IS_REJECTED | ~IS_RESCREEN)
        self.rejections = (
            self.verdicts.filter(_IS_REJECTED)
            .with_columns(over_by_kw=pl.col("peak_bid_kw") - pl.col("exceeded_kw"))
            .sort("over_by_kw", "peak_bid_kw", descending=True, nulls_last=True, maintain_order=True)
        )

    @cached_property
    def pairs(self) -> pl.DataFrame:
        """The LSE-zone pairs that have a limit, a share or a bid."""
        shares = self._own(self._present.rows(RECENT_LOAD_SHARES, self._day))
        tables = (self.limits, self.verdicts, shares, self._own(self._cases.bids))
        return pl.concat(rows.select(_WHO) for rows in tables).unique().sort(_WHO)

    @cached_property
    def findings(self) -> pl.DataFrame:
        rows = self._present.rows(FINDINGS, self._day).sort("severity", "check_name", "zone")
        if self._lse:
            rows = pl.DataFrame(
                own_findings(self._present, self._day, None, self._lse, self.pairs["zone"]), FINDINGS.schema
            )
        return rows.select("severity", "zone", check="check_name", asset="asset", finding="message")

    @property
    def standing(self) -> str:
        if self._posted.is_empty():
            return "Limits are provisional: the day is not posted"
        return f"Limits posted {eastern(self._posted['posted_at'].sort()[0])}"

    def tiles(self) -> list[Tile]:
        rejected, errors = self.rejections.height, self.findings.filter(severity="error").height
        return [
            Tile(rejected, "rejected", rejected > 0),
            Tile(self.verdicts.height - rejected, "accepted"),
            Tile(self.limits.height, "limits computed"),
            Tile(errors, "quality errors", errors > 0),
            Tile(self.findings.height - errors, "quality warnings"),
        ]

    def notices(self, restatement: Restatement) -> Iterator[str]:
        snapshot, day, freshness = self._present.snapshot, self._day, self._cases.states.freshness
        if snapshot.last(pl.col("simulated"), pl.col("day") == day):
            yield "SIMULATED: some of this day was loaded, computed or posted at a time set by BIDSCREEN_NOW."
        assets = (screening_results,) if self._posted.height else (demand_bid_limits, screening_results)
        if stale := [asset for asset in assets if freshness.is_stale(asset, day)]:
            was_run = any(snapshot.last_build(asset.name, day) for asset in stale)
            state = "is stale, and is shown as it was last run" if was_run else "has not been run in full"
            yield f"This day {state}. Run “bidscreen run {day}”."
        elif self.pairs.is_empty():
            yield "There are no limits and no Demand Bids for this day."
        if (run := snapshot.last_build(screening_results.name, day)) and run.valid_until and not stale:
            yield "Bidding is not over: some submissions or rescreenings are still to be judged."
        if self._posted.height:
            sides = (
                rows.select(*_WHO, "limit_kw") for rows in (self.limits, self._own(restatement.limits(day)))
            )
            both = pl.concat(sides)
            if restated := both.filter(both.is_unique()).n_unique(_WHO):
                yield (
                    f"The inputs and settings as they are now would change {count(restated, 'limit')}. "
                    f"The posting stands; “bidscreen diff {day}” shows the restatement."
                )

    def by_zone(self) -> Exhibit:
        limits = self.limits.group_by("zone").agg(
            pl.col("peak_forecast_kw").first(), limits=pl.len(), sum_of_limits_kw=pl.col("limit_kw").sum()
        )
        verdicts = self.verdicts.group_by("zone").agg(
            rejected=_IS_REJECTED.sum(), accepted=(~_IS_REJECTED).sum()
        )
        causes = self._present.rows(ZONE_POSTINGS, self._day).select(
            "zone", cause=pl.col("no_limit_reason").replace(NO_LIMIT_REASONS)
        )
        zones = pl.concat(
            [self.pairs.select("zone"), causes.select("zone").head(0 if self._lse else causes.height)]
        )
        rows = (
            zones.unique()
            .join(verdicts, on="zone", how="left")
            .join(limits, on="zone", how="left")
            .join(causes, on="zone", how="left")
            .select(
                "zone",
                pl.col("rejected", "accepted", "limits").fill_null(0),
                "peak_forecast_kw",
                "sum_of_limits_kw",
                why_no_limits=pl.when(pl.col("limits").is_null()).then("cause"),
            )
            .sort("rejected", "zone", descending=[True, False])
        )
        return Exhibit("By zone", public(_without_empty(rows, "why_no_limits")))

    def rejection_list(self) -> Exhibit:
        rows = self.rejections.select(
            *_WHO,
            submission="submission_id",
            judged_at="judged_at",
            reason="reason",
            peak_bid_kw="peak_bid_kw",
            limit_kw=pl.coalesce("exceeded_kw", "limit_kw"),
            over_by_kw="over_by_kw",
        )
        return Exhibit("", public(rows), "The furthest over their limit come first.")

    def limit_list(self) -> Exhibit:
        last = self.verdicts.group_by(_WHO).agg(last_verdict=pl.coalesce("reason", "status").last())
        # The share is left out of an LSE's own report, as it is of its posting.
        share = () if self._lse else ("load_share",)
        rows = (
            self.limits.join(last, on=_WHO, how="left")
            .select(
                *_WHO,
                *share,
                "reference_point_kw",
                "limit_kw",
                "branch",
                "last_verdict",
                "flags",
            )
            .sort(_WHO)
        )
        return Exhibit("", public(rows), "Before exceptions, and before members' own limits.")

    def _own(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(lse=self._lse) if self._lse else rows


def _without_empty(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    return rows.drop(name) if rows[name].is_null().all() else rows
