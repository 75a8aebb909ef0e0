"""Load and load shares."""

import polars as pl

from assets.declaration import Asset, Check, Evidence, flag_check
from market import timeline
from warehouse.stages import shares
from warehouse.tables.limits import DAILY_LOAD_SHARES, RECENT_LOAD_SHARES, SHARE_WINDOWS


def _windows_with_age(evidence: Evidence) -> pl.DataFrame:
    due = pl.col("operating_day") + pl.duration(days=timeline.look_back(evidence.settings)[1])
    return evidence[SHARE_WINDOWS].select(
        "operating_day", "zone", newest_load_day=pl.col("window_days").list.max(), expected_load_day=due
    )


def _shares_with_windows(evidence: Evidence) -> pl.DataFrame:
    windows = evidence[SHARE_WINDOWS].select("operating_day", "zone", "window_days")
    return evidence[RECENT_LOAD_SHARES].join(
        windows, on=["operating_day", "zone"], how="left", maintain_order="left"
    )


_SHARE_DAY = pl.col("share_hour").dt.convert_time_zone("America/New_York").dt.date()

ASSETS = (
    Asset(shares.LSE_LOAD_INSPECTION, "inputs"),
    Asset(shares.ZONE_LOAD_INSPECTION, "inputs"),
    Asset(
        shares.DAILY_SHARES,
        "limits",
        (
            Check(
                "load_above_zone",
                "warning",
                "No LSE's load exceeds its zone's.",
                DAILY_LOAD_SHARES,
                pl.col("lse_load_kw") <= pl.col("zone_load_kw"),
                pl.format(
                    "{} has more load than the whole zone, so its share is held at 1. Check the units.", "lse"
                ),
            ),
        ),
    ),
    Asset(
        shares.RECENT_SHARES,
        "limits",
        (
            Check(
                "share_hour_in_window",
                "error",
                "Each winning hour lies on a day of its window.",
                _shares_with_windows,
                pl.col("share_hour").is_null()
                | pl.col("window_days").list.contains(_SHARE_DAY).fill_null(False),
                "A share comes from an hour outside its window.",
            ),
            flag_check(
                "short_window",
                SHARE_WINDOWS,
                "The window has its full seven days.",
                "The window has fewer days of load than the rule asks for. Load earlier days if they exist.",
            ),
            flag_check(
                "suspect_hours",
                SHARE_WINDOWS,
                "No hour of the window was left out.",
                "Hours in which the zone, or a large part of it, has no load were left out. "
                "`explain` lists them.",
            ),
            flag_check(
                "incomplete_zone",
                SHARE_WINDOWS,
                "Every day of the window has all of the zone's known load areas.",
                pl.format(
                    "The zone's load lacks {}, so shares are too high. Load the missing areas.",
                    pl.col("missing_areas").list.join(", "),
                ),
            ),
            flag_check(
                "missing_part",
                SHARE_WINDOWS,
                "No part with 10% of the zone vanishes from one day to the next.",
                pl.format(
                    "There is no load from {}. Decide whether its file is late or its customers moved.",
                    pl.col("missing_parts").list.join(", "),
                ),
            ),
            Check(
                "stale_load",
                "warning",
                "The window reaches the most recent day that the rule allows.",
                _windows_with_age,
                pl.col("newest_load_day") >= pl.col("expected_load_day"),
                "The most recent day that the rule allows has no complete load, so older days stand in.",
            ),
        ),
    ),
)
