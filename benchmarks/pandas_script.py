"""Baseline: the pandas script that an analyst would write, vectorized, with no checks or revisions."""

import numpy as np
import pandas as pd

HOUR = "datetime_beginning_utc"
KEY = ["day", "lse", "zone"]


def read(name: str, hour: str = HOUR) -> pd.DataFrame:
    rows = pd.read_csv(name, dtype={"lse": "category", "zone": "category"})
    rows[HOUR] = pd.to_datetime(rows.pop(hour), utc=True, format="ISO8601")
    rows["day"] = rows[HOUR].dt.tz_convert("America/New_York").dt.tz_localize(None).dt.normalize()
    return rows


def limits() -> pd.DataFrame:
    load = read("load.csv")
    load["share"] = load["load_mw"] / load.groupby([HOUR, "zone"], observed=True)["load_mw"].transform("sum")
    daily = load.groupby(KEY, observed=True)["share"].max().unstack(["lse", "zone"])
    recent = daily.rolling(7, min_periods=1).max().shift(3, freq="D").melt(ignore_index=False).reset_index()
    forecast = read("forecast.csv", "forecast_hour_beginning_utc").rename(columns={"forecast_area": "zone"})
    rows = recent.merge(forecast.groupby(["day", "zone"], as_index=False)["forecast_load_mw"].max())
    point = rows["value"] * rows["forecast_load_mw"]
    return rows[KEY].assign(limit_mw=np.maximum(1.3 * point, point + 10))


def peak_bids() -> pd.DataFrame:
    hourly = read("bids.csv").groupby([*KEY, HOUR], observed=True)["bid_mw"].sum()
    return hourly.groupby(KEY, observed=True).max().reset_index()


if __name__ == "__main__":
    verdicts = limits().merge(peak_bids(), how="right")
    verdicts["is_accepted"] = verdicts["bid_mw"] <= verdicts["limit_mw"]
    verdicts.assign(day=verdicts["day"].dt.date).to_parquet("pandas_script.parquet")
