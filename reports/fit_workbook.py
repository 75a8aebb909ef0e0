"""Writes fitted bids as a workbook that `load` and `check` read, with a second sheet of what was cut."""

import io
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import polars as pl

from market.errors import InputError
from reports.bid_files import bid_rows

if TYPE_CHECKING:
    from xlsxwriter import Workbook

_MOST_ROWS = 1_048_575
# None of these is an input's heading, so that the sheet is never read as more bids.
_CUT_HEADINGS = {
    "operating_day": "For day",
    "hour_ending": "In hour ending",
    "is_duplicate_hour": "Second hour 2",
    "lse": "Bidder",
    "zone": "In zone",
    "location": "At location",
    "bid_type": "Kind of bid",
    "segment": "Step",
    "price": "Priced at",
    "submission_id": "Sent as",
    "asked": "Asked (MW)",
    "bid_mw": "Fitted (MW)",
    "cut": "Cut (MW)",
}


def as_fit_workbook(asked: pl.DataFrame, fitted: pl.DataFrame) -> bytes:
    """`asked` and `fitted` are stored bids, row for row."""
    from xlsxwriter import Workbook

    if fitted.height > _MOST_ROWS:
        raise InputError(f"A sheet cannot hold {fitted.height:,} rows. Give --fit a .csv name instead.")
    bids = bid_rows(fitted)
    cuts = bids.with_columns(asked=bid_rows(asked)["bid_mw"]).with_columns(
        cut=pl.col("asked") - pl.col("bid_mw")
    )
    cuts = cuts.filter(pl.col("cut") > 0).select(
        pl.col(name).alias(heading) for name, heading in _CUT_HEADINGS.items() if name in cuts.columns
    )
    content = io.BytesIO()
    # Names stay text, whatever they begin with.
    options = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with Workbook(content, options | {"in_memory": True}) as book:
        _add_sheet(book, "Bids", bids)
        _add_sheet(book, "Cut", cuts)
    return content.getvalue()


def _add_sheet(book: "Workbook", name: str, rows: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True}))
    for number, row in enumerate(rows.iter_rows(), 1):
        sheet.write_row(number, 0, map(_cell, row))
    sheet.freeze_panes(1, 0)
    sheet.autofit()


def _cell(value: object) -> object:
    """A spreadsheet's times have no zone, so an instant is written as text."""
    return value.astimezone(UTC).isoformat() if isinstance(value, datetime) else value
