"""Narrows what an asset read to what concerns one LSE in one zone, with nothing that names another."""

import re

import msgspec
import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from intake.kinds.terms import CONTRACTS
from intake.names import lse_key, squashed, stored_lses
from replay.evidence.content import OTHERS, SHOWN, File
from warehouse.schema import Table
from warehouse.store import Snapshot


def own_rows(table: Table, rows: pl.DataFrame, lse: str, zone: str) -> pl.DataFrame:
    """With a stand-in where the rules ask whether another LSE has a contract, or was in a posting."""
    rows = rows.select(SHOWN[table])
    is_own = (pl.col("lse") == lse) & (pl.col("zone") == zone)
    own, others = rows.filter(is_own), rows.filter(~is_own).with_columns(lse=pl.lit(OTHERS))
    if table is CONTRACTS:
        others = others.filter(zone=zone).group_by("lse", "zone").agg(pl.col("start_day").min())
    elif table is DEMAND_BID_LIMITS:
        others = others.filter(zone=zone).drop("limit_kw").unique(maintain_order=True)
        others = others.join(own, on="operating_day", how="anti", maintain_order="left")
    elif table is POSTED_LIMITS:
        # The reason for posting again is the operator's own note. The rules ask only whether there is one.
        reason = pl.when(pl.col("repost_reason").is_not_null()).then(pl.lit("given")).alias("repost_reason")
        elsewhere = pl.when(pl.col("zone") == zone).then("zone").otherwise(pl.lit(OTHERS))
        own = own.with_columns(reason)
        others = others.with_columns(reason, elsewhere).drop("limit_kw").unique(maintain_order=True)
    else:
        return own
    return pl.concat([own, others], how="diagonal")


def zone_readings(rows: pl.DataFrame, snapshot: Snapshot, zone: str) -> pl.DataFrame:
    """The zone's loaded load, unless its load areas were also taken as LSEs."""
    rows, lses = rows.filter(zone=zone), stored_lses(snapshot)
    return (
        rows.clear()
        if any(lse_key(area) in lses for area in rows["load_area"].drop_nulls().unique())
        else rows
    )


def locations_used(locations: pl.DataFrame, bids: pl.DataFrame) -> pl.DataFrame:
    used = {squashed(location) for location in bids["location"].unique()}
    spellings = locations.select("location", pl.col("location_name").fill_null("")).rows()
    return locations.filter(
        pl.Series([not used.isdisjoint(map(squashed, each)) for each in spellings], dtype=pl.Boolean)
    )


def described_files(snapshot: Snapshot, file_ids: list[int], lse: str) -> list[File]:
    others = [squashed(name) for name in stored_lses(snapshot).values() if name != lse]

    def names_another(text: str) -> bool:
        # A letter or two would be found in any name, so those must be a whole word.
        words, letters = re.split(r"[\W_]+", text.casefold()), squashed(text)
        return any(other in (letters if len(other) > 2 else words) for other in others)

    def described(file_id: int) -> File:
        commit = snapshot.commit(file_id)
        detail, options = commit.detail, commit.detail["options"]
        given = msgspec.json.encode([value for name, value in options.items() if name != "arrival"]).decode()
        return File(
            file_id=file_id,
            sha256=detail["sha256"],
            kind=detail["kind"],
            name=None if names_another(detail["name"]) else detail["name"],
            options=None if names_another(given) else options,
            arrived_live="arrival" in options,
            intake_version=commit.rule_version,
        )

    return [described(file_id) for file_id in file_ids]
