"""The inputs as loaded, and views of the rows that count. Their tables are declared in intake/kinds/."""

import polars as pl

from intake.kinds import KINDS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.demand_response import RAW_DR_OFFERS
from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from market.calendar import hour_table
from warehouse.engine.asset import Inputs, raw_asset
from warehouse.schema import FILE_ID, OPERATING_DAY, View

LSE_LOAD = View(
    "lse_load", "One row per LSE, zone and hour: the reading that counts", (*RAW_LSE_LOAD.columns, FILE_ID)
)


AREA_LOAD = View(
    "area_load",
    "One row per zone, load area and hour: the readings that add up to the zone's load",
    (*RAW_ZONE_LOAD.columns, FILE_ID),
)


ZONE_LOAD = View(
    "zone_load",
    "One row per zone and hour for which zone load was loaded",
    (
        OPERATING_DAY,
        *RAW_LSE_LOAD.carried("datetime_beginning_utc", "zone"),
        RAW_ZONE_LOAD["load_kw"].meant("The sum of the zone's load areas, or else its own figure"),
    ),
)


raw_lse_load = raw_asset(RAW_LSE_LOAD, "Each LSE's hourly load by zone, as loaded, with its file and line.")
raw_zone_load = raw_asset(RAW_ZONE_LOAD, "Hourly load of zones and their metered areas, as loaded.")
raw_forecasts = raw_asset(RAW_FORECASTS, "Every issue of PJM's hourly load forecasts, as loaded.")
raw_bids = raw_asset(RAW_BIDS, "Every submission of Demand Bids and Virtual Transactions, as loaded.")
raw_dr_offers = raw_asset(
    RAW_DR_OFFERS, "Economic DR offers and hourly updates, as loaded.", "demand_response"
)

_HIDDEN_WHEN_FAULTY = (raw_lse_load, raw_zone_load, raw_forecasts, raw_bids, raw_dr_offers)
INPUTS = [
    *_HIDDEN_WHEN_FAULTY,
    *(
        raw_asset(kind.table, f"{kind.table.grain}, as loaded.", withholds=False)
        for kind in KINDS.values()
        if all(kind.table not in asset.tables for asset in _HIDDEN_WHEN_FAULTY)
    ),
]


def hour_in_day(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every hour starts on the hour, within the Operating Day that it is filed under."""
    key = ["operating_day", "datetime_beginning_utc"]
    strays = rows.select(key).unique().join(hour_table(inputs.days), on=key, how="anti")
    return rows.join(strays, on=key, how="semi", maintain_order="left") if strays.height else rows.clear()


def ends_after_start(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No term ends before it starts."""
    return rows.filter(pl.col("end_day") < pl.col("start_day"))


for _input in INPUTS:
    if "datetime_beginning_utc" in _input.tables[0].names:
        _input.error("An hour is filed under the wrong day. Retract its file.")(hour_in_day)
    if "end_day" in _input.tables[0].names:
        _input.error("A term ends before it starts. Retract its file.")(ends_after_start)


@raw_bids.error("A price-sensitive segment has no price. Retract its file.")
def priced_segments(bids: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every price-sensitive segment has a price."""
    return bids.filter(pl.col("price_micros").is_null(), pl.col("bid_kw") != 0, bid_type="price_sensitive")
