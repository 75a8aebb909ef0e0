"""One name for a location, however a bid spelled it and whenever the list of locations was loaded."""

import polars as pl


def with_place(bids: pl.DataFrame, locations: pl.DataFrame | None) -> pl.DataFrame:
    """Adds `place`: the pnode id if the zone has exactly one of that name, else the name in capitals."""
    spelled = bids.with_columns(place=_plain("location"))
    if locations is None or locations.is_empty():
        return spelled
    ids = (
        locations.select("zone", place=_plain("location_name"), pnode=_plain("location"))
        .unique()
        .unique(["zone", "place"], keep="none")
    )
    return (
        spelled.join(ids, on=["zone", "place"], how="left", maintain_order="left")
        .with_columns(place=pl.coalesce("pnode", "place"))
        .drop("pnode")
    )


def _plain(name: str) -> pl.Expr:
    return pl.col(name).str.to_uppercase().str.replace_all(r"\s+", " ").str.strip_chars()
