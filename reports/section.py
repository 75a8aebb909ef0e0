"""A part of the day's report that is made of tables."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Exhibit:
    title: str
    # In public names and units. The page cuts a long table short, so the rows that matter come first.
    rows: pl.DataFrame
    note: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    summary: str
    exhibits: list[Exhibit]
