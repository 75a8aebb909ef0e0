"""The Python API, and the workbook that `check --fit` writes."""

import re
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import fastexcel
import pandas as pd
import polars as pl
import pytest

import bidscreen as api
from tests.conftest import give_run_history
from tests.scenario import DAY, when

BIDS = {"date": [str(DAY)] * 2, "hour_ending": [17, 17], "account": ["RES", "COM"], "kw": [70_000, 70_000]}
HOW = {"lse": "A", "zone": "PECO", "add_up": "account"}


@pytest.fixture
def home(market, set_clock):
    """A has a limit of 130 MW."""
    set_clock(when(1, "09:00"))
    return market.tenth().store().home


@pytest.mark.slow
def test_the_manuals_example(tmp_path, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    give_run_history(tmp_path / "my-warehouse")
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    printed = capsys.readouterr().out
    assert printed.startswith("130.000\nAcme in PECO on 2025-07-15")
    assert names["fitted"]["bid_mw"].to_list() == [130]
    explanation = api.explain("2025-07-15", "acme", "PE", home="my-warehouse")
    assert str(explanation) in printed
    assert explanation.steps
    with pytest.raises(api.InputError, match="before the first"):
        api.run("2025-07-15", "2025-07-14", home="my-warehouse")


def test_check_takes_every_sort_of_frame(home):
    for frame in (pl.LazyFrame(BIDS), pd.DataFrame(BIDS).set_index(["date", "hour_ending"])):
        assert api.check(frame, **HOW, home=home).hours_over["excess_mw"].to_list() == [10]


def test_fit_says_when_no_cut_is_enough(home):
    with pytest.warns(api.StillRejectedWarning, match="no_basis"):
        api.fit(pl.DataFrame(BIDS), **HOW | {"lse": "Nobody"}, home=home)


def test_load_takes_a_filtered_pandas_frame_with_options(tmp_path):
    hours = pd.date_range("2025-11-02", periods=4, freq="h", tz="US/Eastern")
    frame = pd.DataFrame({"Stamp": hours, "Usage": [1500, "n/a", 2500, 9], "version": [2, 2, 2, 1]})[::-1]
    options = {"columns": {"Stamp": "interval_start", "Usage": "load_mw"}, "where": {"version": 2}}
    options |= {"unit": "kWh", "lse": "A", "zone": "PECO", "name": "usage", "home": tmp_path / "new"}
    with pytest.warns(api.InputWarning) as warned:
        (loaded,) = api.load(frame, **options)
    assert any("missing hour" in str(warning.message) for warning in warned)
    assert (loaded.kind, loaded.rows, api.load(frame, **options)[0].is_new) == ("lse_load", 2, False)
    rows = api.sql("FROM lse_load ORDER BY datetime_beginning_utc", home=tmp_path / "new")
    assert rows["load_mw"].to_list() == [Decimal("1.5"), Decimal("2.5")]
    assert rows["datetime_beginning_utc"].diff()[1] == timedelta(hours=2)


def test_a_refused_frame_does_not_stop_the_others(tmp_path):
    good = pl.DataFrame({"lse": ["A"], "zone": ["PECO"], "start_day": [DAY]})
    with pytest.raises(api.InputError, match="unknown zone 'Mars'"):
        api.load([good.with_columns(zone=pl.lit("Mars")), good], home=tmp_path)
    assert api.sql("FROM contracts", home=tmp_path).height == 1


def test_anything_else_is_an_input_error(home):
    frame = pl.DataFrame(BIDS)
    calls = [
        *(lambda source=source: api.check(source, home=home) for source in (None, 5, BIDS, [frame], b"x")),
        lambda: api.load([], home=home),
        lambda: api.load(home / "absent.csv", home=home),
        lambda: api.load(pd.Series([1]), home=home),
        lambda: api.load(pd.DataFrame([[1, 2]], columns=["mw", "mw"]), home=home),
        lambda: api.load(frame, submitted_at="soon", home=home),
        lambda: api.check(frame.lazy().select("absent"), home=home),
        lambda: api.check(frame, unit="therms", home=home),
        lambda: api.check(frame, units="kw", home=home),
        lambda: api.check(frame, **HOW, where="account", home=home),
        lambda: api.fit(frame, lse=7, home=home),
        lambda: api.limits(20250620, home=home),
        lambda: api.results(DAY, lse=7, home=home),
        lambda: api.explain(DAY, None, "PECO", home=home),
        lambda: api.sql("DROP VIEW files", home=home),
        lambda: api.sql("FROM files", home=7),
    ]
    for call in calls:
        with pytest.raises(api.InputError):
            call()


def test_fit_writes_a_workbook_that_check_reads(bidscreen, home, tmp_path):
    rows = {"date": [DAY] * 2, "he": [17, 18], "mw": [140, 90], "submission_id": ["=1+1"] * 2}
    pl.DataFrame(rows).write_csv(path := tmp_path / "bids.csv")
    bidscreen(
        "check", path, "--lse", "A", "--zone", "PECO", "--fit", out := tmp_path / "fit.xlsx", exit_code=1
    )
    (cut,) = fastexcel.read_excel(out).load_sheet("Cut").to_polars().to_dicts()
    names = ("In hour ending", "Sent as", "Asked (MW)", "Fitted (MW)", "Cut (MW)")
    assert [cut[name] for name in names] == [17, "=1+1", 140, 130, 10]
    assert [row["peak_bid_mw"] for row in bidscreen.rows("check", out)] == ["130.000"]
