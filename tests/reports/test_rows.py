import json
from decimal import Decimal

import polars as pl
import pytest

from reports.rows import FORMATS, render

ROWS = pl.DataFrame(
    {
        "lse": ["Direct Energy Business Marketing, LLC"],
        "peak_forecast_mw": [Decimal("12345.678")],
        "reference_point_mw": [Decimal("100.000")],
        "flags": ["implausible_share,short_window,stale_load"],
    }
)


@pytest.mark.parametrize("width", [30, 50, 60, 80, 200])
def test_a_table_fits_the_terminal_and_loses_nothing(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    table = render(ROWS, "table")
    assert max(map(len, table.splitlines())) <= width
    assert "12345.678" in table
    monkeypatch.delenv("COLUMNS")
    letters = (sorted(filter(str.isalnum, text)) for text in (table, render(ROWS, "table")))
    assert next(letters) == next(letters)


@pytest.mark.parametrize("row_format", FORMATS)
def test_no_format_passes_on_escape_codes(row_format):
    name = "A\x1b]0;title\x07\x9b31m\u202e"
    printed = render(pl.DataFrame({name: [name]}), row_format)
    assert not set(printed) & set("\x1b\x07\x9b\u202e")
    assert row_format != "json" or json.loads(printed) == [{name: name}]
