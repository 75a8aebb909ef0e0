"""What an LSE is told: a verdict in words, a receipt, and its own part of a posting."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl

from assets.screening_results.reasons import REASONS, RESCREEN
from market.calendar import operating_day
from market.flags import flag_in_words
from reports.rows import as_csv, as_json, as_lines
from reports.wording import count, eastern, hour_name, megawatts
from warehouse.public import public

_VERDICT_COLUMNS = (
    "operating_day",
    "zone",
    "status",
    "reason",
    "peak_bid_kw",
    "limit_kw",
    "voluntary_limit_kw",
    "posting_day",
)
_HOUR_COLUMNS = ("operating_day", "zone", "datetime_beginning_utc", "bid_kw", "limit_kw", "excess_kw")
# The share and the zone's load are left out: they are the other LSEs' business too.
_POSTING_COLUMNS = (
    "operating_day",
    "lse",
    "zone",
    "reference_point_kw",
    "limit_kw",
    "flags",
    "posted_at",
)


def verdict_in_words(verdict: Mapping[str, Any]) -> str:
    if verdict["reason"] is None:
        return "accepted"
    reason = REASONS[verdict["reason"]]
    return f"rejected ({verdict['reason']}): {reason.meaning}"


def hour_in_words(hour: Mapping[str, Any]) -> str:
    return (
        f"{hour_name(hour['datetime_beginning_utc'])}: {megawatts(hour['bid_kw'])} is "
        f"{megawatts(hour['excess_kw'])} over {megawatts(hour['limit_kw'])}"
    )


def hours_over(rejected_hours: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """The hours by which these verdicts exceeded their limit."""
    keys = ["operating_day", "lse", "zone", "sequence"]
    return rejected_hours.filter(pl.col("excess_kw") > 0).join(
        verdicts, on=keys, how="semi", maintain_order="left"
    )


@dataclass(frozen=True)
class Receipt:
    """The answer to one submission or rescreening."""

    lse: str
    submission_id: str
    submitted_at: datetime | None
    receipted_at: datetime
    # Each file's name, SHA-256, and the rows and hours that were read for this submission.
    files: list[dict[str, Any]]
    # In stored names and units. There are none if it held only Virtual Transactions.
    verdicts: pl.DataFrame
    hours_over: pl.DataFrame

    def fields(self) -> dict[str, Any]:
        return {
            "lse": self.lse,
            "submission_id": self.submission_id,
            "submitted_at": self.submitted_at,
            "receipted_at": self.receipted_at,
            "files": self.files,
            "verdicts": public(self.verdicts.select(_VERDICT_COLUMNS)).to_dicts(),
            "hours_over": public(self.hours_over.select(_HOUR_COLUMNS)).to_dicts(),
        }

    def as_json(self) -> str:
        return as_json(self.fields())

    def as_text(self) -> str:
        is_rescreen = self.submission_id == RESCREEN
        title = "Rescreening at the posting" if is_rescreen else f"Submission {self.submission_id}"
        made = self.submitted_at or self.verdicts["judged_at"][0]
        lines = [
            f"Demand Bid Screening receipt for {self.lse}",
            f"{title}, judged as of {eastern(made)}",
            f"Issued {eastern(self.receipted_at)}. These verdicts are final.",
            *(line for file in self.files for line in _file_lines(file)),
        ]
        over = self.hours_over.rows_by_key(["operating_day", "zone"], named=True)
        for verdict in self.verdicts.iter_rows(named=True):
            hours = over.get((verdict["operating_day"], verdict["zone"]), [])
            lines += ["", *_verdict_lines(verdict, hours)]
        if self.verdicts.is_empty():
            lines += ["", "It holds only Virtual Transactions, which are stored and not screened."]
        return as_lines(lines)


def posting_csv(own_limits: pl.DataFrame) -> str:
    """The released column `repost_reason` carries the notice: the reason itself may name an LSE."""
    meanings = pl.Series(
        [" ".join(flags_in_words(limit)) for limit in own_limits.to_dicts()], dtype=pl.String
    )
    shown = (*_POSTING_COLUMNS, pl.col("notice").alias("repost_reason"), "newest_load_day")
    return as_csv(public(own_limits.select(*shown, flags_in_words=meanings)))


def flags_in_words(limit: Mapping[str, Any]) -> list[str]:
    return [flag_in_words(flag, limit) for flag in limit["flags"].split(",") if flag]


def _file_lines(file: Mapping[str, Any]) -> list[str]:
    first, last = (
        f"{operating_day(file[end])} {hour_name(file[end])}" for end in ("first_hour_utc", "last_hour_utc")
    )
    return [
        "",
        f"File {file['name'] or 'loaded by the operator'}, SHA-256 {file['sha256']}",
        f"  {count(file['rows'], 'row')} for {count(file['hours'], 'hour')}, "
        + (first if first == last else f"{first} to {last}"),
    ]


def _verdict_lines(verdict: Mapping[str, Any], hours: list[dict[str, Any]]) -> Iterator[str]:
    limit = "none" if verdict["limit_kw"] is None else megawatts(verdict["limit_kw"])
    own = verdict["voluntary_limit_kw"]
    yield f"{verdict['operating_day']} {verdict['zone']}: {verdict_in_words(verdict)}"
    yield f"  Highest hourly total {megawatts(verdict['peak_bid_kw'])}; limit {limit}" + (
        "" if own is None else f"; your own limit {megawatts(own)}"
    )
    yield from (f"  {hour_in_words(hour)}" for hour in hours)
    if verdict["reason"] == "limit_lowered":
        yield "  None of your bids in this zone and day stands. You may bid again until the close."
    elif verdict["reason"]:
        yield "  What stood before in this zone and day still stands."
