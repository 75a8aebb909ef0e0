"""Quality findings and absent limits, in a few lines."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from assets.reference_points import NO_LIMIT_REASONS
from market.flags import DOUBTFUL, flag_in_words, is_usual
from reports.wording import day_spans, listing
from warehouse.schema import has_flag


def describe(findings: pl.DataFrame) -> list[str]:
    """A line for each check that failed, errors first, with its first message."""
    lines = []
    for (severity, asset, check), rows in findings.sort("severity", maintain_order=True).group_by(
        "severity", "asset", "check_name", maintain_order=True
    ):
        withheld = " Withheld." if severity == "error" else ""
        more = " (and others)" if rows["message"].n_unique() > 1 else ""
        lines.append(
            f"{severity} {check} [{asset}] {_some(list(_places(rows)))}: {rows['message'][0]}{more}{withheld}"
        )
    return lines


def absent_limits(zone_postings: pl.DataFrame) -> list[str]:
    absent = zone_postings.filter(pl.col("no_limit_reason").is_not_null())
    return [
        f"{place}: {NO_LIMIT_REASONS[reason]}."
        for (reason,), rows in absent.sort("no_limit_reason").group_by("no_limit_reason", maintain_order=True)
        for place in _places(rows)
    ]


def doubtful_limits(limits: pl.DataFrame, *, only_unusual: bool = False) -> list[str]:
    """A line for each doubt about these limits, with the LSEs or zones that it is about."""
    about: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for flag in DOUBTFUL:
        flagged = limits.filter(has_flag(flag))
        # Stale load is the whole zone's.
        for limit in (
            flagged.unique(["operating_day", "zone"], maintain_order=True)
            if flag == "stale_load"
            else flagged
        ).to_dicts():
            if not (only_unusual and is_usual(flag, limit)):
                about.setdefault((flag, flag_in_words(flag, limit)), []).append(limit)
    lines = []
    for (flag, meaning), own in about.items():
        who = (row["zone"] if flag == "stale_load" else f"{row['lse']} in {row['zone']}" for row in own)
        days = day_spans(row["operating_day"] for row in own)
        lines.append(f"Doubtful ({flag}): {listing(dict.fromkeys(who))} on {days}. {meaning}")
    return lines


def _some(places: list[str]) -> str:
    return "; ".join(places[:2]) + ("; and elsewhere" if len(places) > 2 else "")


def _places(rows: pl.DataFrame) -> Iterator[str]:
    """Yield "ZONES on DAYS" for each group of zones that have the same days."""
    zones_by_days: dict[tuple[date, ...], list[str]] = {}
    for zone, days in (
        rows.group_by("zone").agg(pl.col("operating_day").unique().sort()).sort("zone").iter_rows()
    ):
        zones_by_days.setdefault(tuple(days), []).append(zone or "every zone")
    for days, zones in zones_by_days.items():
        yield f"{listing(zones)} on {day_spans(days)}"
