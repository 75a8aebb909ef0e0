"""What Dagster's UI shows about one day of a table: its figures, its rejections, and a few rows."""

import re
import shlex
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any
from urllib.parse import quote

import dagster as dg
import polars as pl

from assets.screening_results.tables import SCREENING_RESULTS
from reports.rows import as_markdown, cell_text
from warehouse.engine.sources import chunks
from warehouse.public import public
from warehouse.schema import Table
from warehouse.store import Snapshot

_PREVIEW_ROWS = 5
_REJECTIONS_SHOWN = 25
# A preview costs a read, so only the newest days of a range get one, and fewer where days are large.
_PREVIEW_DAYS = 31
_MOST_ROWS_READ = 50_000

_IS_REJECTED = pl.col("status") == "rejected"
_VERDICTS = {"accepted": (pl.col("status") == "accepted").sum(), "rejected": _IS_REJECTED.sum()}
_LIMITS = {
    "total_limit_mw": pl.sum("limit_kw") / 1000,
    "zones": pl.n_unique("zone"),
    "lses": pl.n_unique("lse"),
}
# Dagster plots each of these by day.
_FIGURES = {
    "peak_load_forecasts": {"total_peak_forecast_mw": pl.sum("peak_forecast_kw") / 1000},
    "demand_bid_limits": _LIMITS,
    "posted_limits": _LIMITS,
    "screening_results": _VERDICTS,
    "dr_offer_results": _VERDICTS,
    "prd_curve_results": _VERDICTS,
}
_SHARE = "lse zone load_share share_hour lse_load_mw zone_load_mw"
_LIMIT = "lse zone limit_mw reference_point_mw load_share peak_forecast_mw flags"
# Any other table shows its first columns.
_COLUMNS = {
    "daily_load_shares": _SHARE,
    "recent_load_shares": _SHARE,
    "peak_load_forecasts": "zone peak_forecast_mw peak_hour forecast_issued_at flags",
    "reference_points": "lse zone reference_point_mw load_share peak_forecast_mw flags",
    "demand_bid_limits": _LIMIT,
    "posted_limits": _LIMIT,
    "screening_results": "lse zone submission_id status reason peak_bid_mw limit_mw",
    "accepted_bids": "lse location datetime_beginning_utc bid_type price bid_mw",
    "raw_bids": "lse location datetime_beginning_utc bid_type price bid_mw submission_id",
    "dr_offer_results": "csp resource zone market status reason",
    "dr_schedule": "resource datetime_beginning_utc market reduction_mw lmp",
    "dr_audit": "resource datetime_beginning_utc market breach details",
    "prd_curve_results": "registration provider zone status reason",
    "prd_response": "registration datetime_beginning_utc market lmp expected_mw reduction_mw",
    "bor_deviations": "lse zone datetime_beginning_utc load_mw deviation_mw exempt_mw",
}
_OTHER_COLUMNS = 7


def days_metadata(snapshot: Snapshot, table: Table, days: Sequence[date]) -> dict[date, dict[str, Any]]:
    shown: dict[date, dict[str, Any]] = {day: {} for day in days}
    filled = [day for day in days if snapshot.has_rows(table, day)]
    previewed = set(_previewed(snapshot, table, filled))
    figures = _FIGURES.get(table.name)
    for chunk in chunks([day for day in filled if figures or day in previewed]):
        rows = snapshot.read(table, chunk)
        if table is SCREENING_RESULTS:
            rows = rows.filter(_IS_REJECTED | (pl.col("submission_id") != "rescreen"))
        if figures:
            for totals in rows.group_by("operating_day").agg(**figures).iter_rows(named=True):
                shown[totals.pop("operating_day")] |= totals
        if table is SCREENING_RESULTS:
            by_day = public(rows.filter(_IS_REJECTED)).partition_by("operating_day", as_dict=True)
            for (day,), rejected in by_day.items():
                shown[day]["rejections"] = _rejections(rejected, day, snapshot.settings.public_url)
        first_rows = rows.filter(pl.col("operating_day").is_in(previewed)).group_by("operating_day")
        for day, table_text in _previews(table, first_rows.head(_PREVIEW_ROWS)):
            shown[day]["preview"] = table_text
    for day in days:
        entries = snapshot.entries(table, day)
        if entries and snapshot.settings.public_url:
            shown[day]["page"] = dg.MetadataValue.url(_page(snapshot.settings.public_url, day))
        shown[day]["dagster/partition_row_count"] = sum(entry.row_count for entry in entries)
        if entries and table.kind is None:
            shown[day] |= {"revision": entries[0].revision, "sha256": entries[0].sha256}
        elif entries:
            shown[day]["files"] = len(entries)
    return shown


def markdown_table(rows: pl.DataFrame) -> dg.MarkdownMetadataValue:
    return _markdown(rows.columns, rows.to_dicts())


def _markdown(columns: Sequence[str], rows: Sequence[dict[str, Any]]) -> dg.MarkdownMetadataValue:
    return dg.MetadataValue.md(
        as_markdown(columns, ([cell_text(c, row[c]) for c in columns] for row in rows))
    )


def _previewed(snapshot: Snapshot, table: Table, days: Sequence[date]) -> Iterator[date]:
    read = 0
    for day in sorted(days, reverse=True)[:_PREVIEW_DAYS]:
        if read < _MOST_ROWS_READ:
            yield day
        read += sum(entry.row_count for entry in snapshot.entries(table, day))


def _previews(table: Table, rows: pl.DataFrame) -> Iterator[tuple[date, dg.MarkdownMetadataValue]]:
    rows = public(rows)
    columns = [name for name in _COLUMNS.get(table.name, "").split() if name in rows] or [
        name for name in rows.columns if name not in ("operating_day", "file_id", "line", "rule_version")
    ][:_OTHER_COLUMNS]
    by_day: dict[date, list[dict[str, Any]]] = {}
    for row in rows.select("operating_day", *columns).iter_rows(named=True):
        by_day.setdefault(row["operating_day"], []).append(row)
    return ((day, _markdown(columns, few)) for day, few in by_day.items())


def _rejections(rejected: pl.DataFrame, day: date, url: str | None) -> dg.MarkdownMetadataValue:
    columns = ("lse", "zone", "submission_id", "reason", "peak_bid_mw", "limit_mw")
    lines = []
    for row in rejected.head(_REJECTIONS_SHOWN).iter_rows(named=True):
        pair = row["lse"], row["zone"]
        command = shlex.join(["bidscreen", "explain", str(day), *["--"] * pair[0].startswith("-"), *pair])
        cells = [
            _plain(cell_text(name, value)) for name, value in (*((c, row[c]) for c in columns), ("", command))
        ]
        if url:
            cells[0] = f"[{cells[0]}]({_page(url, day, *pair)})"
        lines.append(cells)
    text = as_markdown((*columns, "explain"), lines, is_markup=True)
    if rejected.height > _REJECTIONS_SHOWN:
        text += f"\n\n`bidscreen results {day}` lists all {rejected.height:,}."
    return dg.MetadataValue.md(text)


def _plain(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>!&~]", r"\\\g<0>", text)


def _page(url: str, day: date, *pair: str) -> str:
    return "/".join([url.rstrip("/"), "days", str(day), *(quote(name, safe="") for name in pair)])
