"""What an LSE is told: a verdict in words, a receipt, and its own part of a posting."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.screening_results.reasons import REASONS, RESCREEN
from reports.rows import as_csv, as_json, printable
from reports.wording import eastern, hour_name, megawatts
from warehouse.public import public

_VERDICT_COLUMNS = (
    "operating_day",
    "zone",
    "status",
    "reason",
    "peak_bid_kw",
    "limit_kw",
    "voluntary_limit_kw",
)
_HOUR_COLUMNS = ("operating_day", "zone", "datetime_beginning_utc", "bid_kw", "limit_kw", "excess_kw")
# The share and the zone's load are left out: in a zone of two LSEs they give away the other's load.
_POSTING_COLUMNS = (
    "operating_day",
    "lse",
    "zone",
    "reference_point_kw",
    "limit_kw",
    "flags",
    "posted_at",
    "repost_reason",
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


def receipt_text(verdicts: pl.DataFrame, over: pl.DataFrame) -> str:
    """Write the receipt for the verdicts of one submission or rescreening."""
    first = verdicts.row(0, named=True)
    title = (
        "Rescreening at the posting"
        if first["submission_id"] == RESCREEN
        else f"Submission {first['submission_id']}"
    )
    lines = [
        f"Demand Bid Screening receipt for {first['lse']}",
        f"{title}, judged as of {eastern(first['judged_at'])}",
        f"Issued {eastern(first['receipted_at'])}. These verdicts are final.",
    ]
    for verdict in verdicts.iter_rows(named=True):
        limit = "none" if verdict["limit_kw"] is None else megawatts(verdict["limit_kw"])
        own = verdict["voluntary_limit_kw"]
        lines += [
            "",
            f"{verdict['operating_day']} {verdict['zone']}: {verdict_in_words(verdict)}",
            f"  Highest hourly total {megawatts(verdict['peak_bid_kw'])}; limit {limit}"
            + ("" if own is None else f"; your own limit {megawatts(own)}"),
        ]
        hours = over.filter(operating_day=verdict["operating_day"], zone=verdict["zone"])
        lines += [f"  {hour_in_words(hour)}" for hour in hours.iter_rows(named=True)]
        if verdict["reason"] not in (None, "limit_lowered"):
            lines.append("  What stood before in this zone and day still stands.")
    return "\n".join(printable(line).replace("\n", "\\n") for line in lines) + "\n"


def receipt_json(verdicts: pl.DataFrame, over: pl.DataFrame) -> str:
    head = verdicts.select("lse", "submission_id", "submitted_at", "receipted_at").row(0, named=True)
    body = {"verdicts": verdicts.select(_VERDICT_COLUMNS), "hours_over": over.select(_HOUR_COLUMNS)}
    return as_json(head | {name: public(rows).to_dicts() for name, rows in body.items()})


def posting_csv(own_limits: pl.DataFrame) -> str:
    return as_csv(public(own_limits.select(_POSTING_COLUMNS)))
