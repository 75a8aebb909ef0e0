"""Writes bids as files that `load`, `check` and Markets Gateway read."""

from xml.etree import ElementTree

import polars as pl

from assets.screening_results.reasons import DEMAND_BID_TYPES
from market.calendar import hour_table
from market.errors import InputError
from market.units import from_micros, to_mw
from reports.rows import as_csv
from warehouse.public import public

_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
_GATEWAY = "http://emkt.pjm.com/emkt/xml"
_COLUMNS = (
    "operating_day", "hour_ending", "is_duplicate_hour", "lse", "zone", "location",
    "bid_type", "segment", "price_micros", "bid_kw", "real_time",
)  # fmt: skip


def bid_rows(bids: pl.DataFrame) -> pl.DataFrame:
    """Return the bids in public names and units, with each hour as its hour ending."""
    given = [name for name in ("submission_id", "submitted_at") if bids[name].is_not_null().any()]
    return public(_with_hour_ending(bids).select(*_COLUMNS, *given))


def as_bid_csv(bids: pl.DataFrame) -> str:
    """Prices are in cents, as the gateway takes them, unless that would change one."""
    rows = bid_rows(bids)
    in_cents = rows.with_columns(pl.col("price").cast(pl.Decimal(38, 2)))
    return as_csv(in_cents if (in_cents["price"] == rows["price"]).all() else rows)


def as_gateway_xml(bids: pl.DataFrame) -> str:
    """Write the bids as a Markets Gateway message. They must already be in steps of 0.1 MW."""
    _require_one_message(bids)
    envelope = ElementTree.Element("Envelope", xmlns=_SOAP)
    request = ElementTree.SubElement(
        ElementTree.SubElement(envelope, "Body"), "SubmitRequest", xmlns=_GATEWAY
    )
    rows = _with_hour_ending(bids).sort(
        "operating_day", "location", "datetime_beginning_utc", "bid_type", "segment"
    )
    for (day, location), own in rows.group_by("operating_day", "location", maintain_order=True):
        bid = ElementTree.SubElement(request, "DemandBid", location=location, day=str(day))
        for (hour, is_duplicate), segments in own.group_by(
            "hour_ending", "is_duplicate_hour", maintain_order=True
        ):
            hourly = ElementTree.SubElement(bid, "DemandBidHourly", hour=str(hour))
            if is_duplicate:
                hourly.set("isDuplicateHour", "true")
            _add_segments(hourly, segments)
    ElementTree.indent(envelope, " ")
    return ElementTree.tostring(envelope, encoding="unicode") + "\n"


def _add_segments(hourly: ElementTree.Element, segments: pl.DataFrame) -> None:
    fixed, priced = segments.filter(bid_type="fixed"), segments.filter(bid_type="price_sensitive")
    if fixed.height:
        ElementTree.SubElement(hourly, "FixedDemand").text = f"{to_mw(int(fixed['bid_kw'].sum())):.1f}"
    if priced.height:
        curve = ElementTree.SubElement(hourly, "PriceSensitiveDemand")
        for number, kilowatts, micros in priced.select("segment", "bid_kw", "price_micros").iter_rows():
            segment = ElementTree.SubElement(curve, "BidSegment", id=str(number))
            ElementTree.SubElement(segment, "MW").text = f"{to_mw(kilowatts):.1f}"
            price = from_micros(micros or 0)
            ElementTree.SubElement(segment, "Price").text = (
                f"{price:.2f}" if price == round(price, 2) else f"{price:f}"
            )


def _require_one_message(bids: pl.DataFrame) -> None:
    faults = {
        "more than one LSE": bids["lse"].n_unique() > 1,
        "more than one submission for a zone and day": bids.n_unique(
            ["operating_day", "zone", "submission_id", "submitted_at"]
        )
        > bids.n_unique(["operating_day", "zone"]),
        "Virtual Transactions": not bids["bid_type"].is_in(DEMAND_BID_TYPES).all(),
        "bids marked for real time": bids["real_time"].any(),
        "a location with no pnode id": not bids["location"].str.contains(r"^\d+$").all(),
    }
    if found := [fault for fault, is_there in faults.items() if is_there]:
        raise InputError(
            f"A gateway message cannot hold {' or '.join(found)}. Give --fit a .csv name instead."
        )


def _with_hour_ending(bids: pl.DataFrame) -> pl.DataFrame:
    hours = hour_table(bids["operating_day"].unique())
    return bids.join(hours, on=["operating_day", "datetime_beginning_utc"], maintain_order="left")
