"""The hour-by-hour work of a backtest, which is done once however many formulas are tried."""

import polars as pl

from assets.screening_results.reasons import DEMAND_BID_TYPES
from market.calendar import MOST_HOURS
from market.settings import Settings
from market.zones import ZONES
from warehouse.schema import PAIR

_NO_HOURS = pl.lit([None] * MOST_HOURS, pl.Array(pl.Int64, MOST_HOURS))


def actual_load(lse_load: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """One row per LSE, zone and day with load. `actual_kw` has each hour's in its place, null if unknown."""
    pairs, _ = _by_hour(lse_load, "load_kw", days)
    hourly = pl.col("hourly_kw")
    known = pairs["hourly_kw"].reshape((-1,)).is_not_null().cast(pl.Int64)
    return pairs.select(
        *PAIR,
        actual_kw=hourly,
        actual_peak_kw=hourly.arr.max(),
        has_all_load=pl.col("hours_in_day") == known.reshape((pairs.height, MOST_HOURS)).arr.sum(),
    )


def load_as_bids(lse_load: pl.DataFrame) -> pl.DataFrame:
    """One untimed fixed bid for each hour's load."""
    pnodes = {zone.name: str(zone.pnode) for zone in ZONES.values()}
    return lse_load.select(
        *PAIR,
        "datetime_beginning_utc",
        "line",
        location=pl.col("zone").replace(pnodes),
        bid_type=pl.lit("fixed"),
        segment=pl.lit(1, pl.Int64),
        bid_kw=pl.col("load_kw").clip(lower_bound=0),
        submission_id=pl.lit("actual load"),
        file_id=pl.lit(0, pl.Int64),
        is_retracted=False,
    )


def condensed(
    bids: pl.DataFrame, actuals: pl.DataFrame, days: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return fewer bid rows that get the same verdicts, and `lone_excess_kwh` for those that were merged.

    A submission that is alone in its LSE's zone and day is judged on its highest hour only, so one row
    stands in for it. Its energy above actual load is then the same under any formula that accepts it.
    """
    counted = bids.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES), ~pl.col("is_retracted"))
    pairs, places = _by_hour(counted, "bid_kw", days)
    differs = (
        pl.col(name).ne_missing(pairs[name].gather(places))
        for name in ("file_id", "submission_id", "submitted_at")
    )
    has_limits_on_segments = settings.bid_price_cap is not None or settings.max_bid_segments is not None
    may_be_invalid = (pl.col("bid_type") != "fixed") & has_limits_on_segments
    kept_whole = places.filter(counted.select(pl.any_horizontal(*differs, may_be_invalid)).to_series())
    is_lone = pl.repeat(True, pairs.height, eager=True).scatter(kept_whole.unique(), False)

    lone = pairs.filter(is_lone)
    stand_ins = lone.with_columns(bid_kw=pl.col("hourly_kw").arr.max()).select(counted.columns)
    beside = lone.select(*PAIR, "hourly_kw").join(actuals, on=PAIR, how="left")
    excess = beside.select(*PAIR, lone_excess_kwh=energy_above(beside["hourly_kw"], beside["actual_kw"]))
    return pl.concat([stand_ins, counted.filter(~is_lone.gather(places))]), excess


def energy_above(bid_kw: pl.Series, actual_kw: pl.Series) -> pl.Series:
    """Return the kWh bid above actual load, over the hours whose load is known. Negative load counts as 0."""
    bid, actual = (hours.fill_null(_NO_HOURS).reshape((-1,)) for hours in (bid_kw, actual_kw))
    above = (bid - actual.clip(lower_bound=0)).clip(lower_bound=0).fill_null(0)
    return above.reshape((len(bid_kw), MOST_HOURS)).arr.sum()


def _by_hour(rows: pl.DataFrame, name: str, days: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Return one row per LSE, zone and day with `hourly_kw` totals, and each input row's index among them."""
    row = pl.col("row")
    numbered = rows.select(PAIR).with_row_index("row").select("row", first=row.first().over(PAIR))
    is_first = numbered["row"] == numbered["first"]
    places = (is_first.cum_sum() - 1).gather(numbered["first"])
    pairs = rows.filter(is_first).join(
        days.select("operating_day", "day_start", "hours_in_day"), on="operating_day", maintain_order="left"
    )
    hour = (rows["datetime_beginning_utc"] - pairs["day_start"].gather(places)).dt.total_hours()
    cells = pl.DataFrame({"cell": places.cast(pl.Int64) * MOST_HOURS + hour, name: rows[name]})
    blank = pl.repeat(None, pairs.height * MOST_HOURS, dtype=pl.Int64, eager=True)
    totals = blank.clone().scatter(cells["cell"], cells[name])
    # Adding up is slow, and needless where no hour has two rows.
    if totals.count() < cells.height:
        sums = cells.group_by("cell").sum()
        totals = blank.scatter(sums["cell"], sums[name])
    return pairs.with_columns(hourly_kw=totals.reshape((pairs.height, MOST_HOURS))), places
