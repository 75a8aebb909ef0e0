"""The Recent Load Share: an LSE's highest share of its zone over a window of days."""

import polars as pl

import sql
from assets.daily_load_shares import DAILY_LOAD_SHARES, ZONE_DAYS
from market import deadlines, parameters
from market.calendar import EASTERN_NAME, shift
from market.settings import Settings
from market.zones import zone_list
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import FLAGS, OPERATING_DAY, PAIR, RULE_VERSION, ZONE, Column, Table, Type, has_flag

SHARE_WINDOWS = Table(
    "share_windows",
    "One row per zone and Operating Day: the days whose load counts",
    key=("operating_day", "zone"),
    columns=(
        OPERATING_DAY,
        ZONE,
        *ZONE_DAYS.carried("basis"),
        Column("window_days", Type.DAY_LIST, "The most recent available days").of("zone_days.is_available"),
        Column(
            "no_share_reason",
            Type.TEXT,
            "Why the zone has no shares; null if it has",
            nullable=True,
            choices=("no_lse_load", "no_available_day", "single_lse"),
        ).of("zone_days.is_available", "daily_load_shares.lse"),
        Column("suspect_count", Type.INTEGER, "Hours left out", minimum=0).of("zone_days.suspect_count"),
        Column("missing_areas", Type.TEXT_LIST, "Known load areas that a day lacks").of(
            "zone_days.missing_areas"
        ),
        Column("missing_parts", Type.TEXT_LIST, "Large parts that vanished, and when").of(
            "zone_days.major_parts"
        ),
        FLAGS.of("zone_days.is_available", "zone_days.missing_areas", "zone_days.major_parts"),
        RULE_VERSION,
    ),
)

SHARE_COLUMNS = (
    "load_share",
    "share_hour",
    "lse_load_kw",
    "zone_load_kw",
    "load_file_id",
    "load_line",
)

RECENT_LOAD_SHARES = Table(
    "recent_load_shares",
    "One row per LSE, zone and Operating Day: its highest share in any hour of the window",
    key=PAIR,
    columns=(OPERATING_DAY, *DAILY_LOAD_SHARES.carried("lse", "zone", "basis", *SHARE_COLUMNS), RULE_VERSION),
)


def _deps(settings: Settings) -> list[Dep]:
    first, last = deadlines.look_back(settings)
    # One day further back, to see whether a large part vanished on the first day.
    return [Dep(DAILY_LOAD_SHARES, (first, last)), Dep(ZONE_DAYS, (first - 1, last), triggers=True)]


@daily_asset(RECENT_LOAD_SHARES, SHARE_WINDOWS, deps=_deps, group_name="limits", code_version="1")
def recent_load_shares(inputs: Inputs) -> Outcome:
    """Each LSE's highest one-hour share of its zone in the seven most recent available days.
    Tariff 1.10.1B(b)(2).
    """
    settings = inputs.settings
    first, last = deadlines.look_back(settings)
    days = pl.DataFrame(
        [
            (day, shift(day, first), shift(day, last), settings.value(parameters.WINDOW_DAYS, day))
            for day in inputs.days
        ],
        schema=["operating_day", "first_load_day", "last_load_day", "window_length"],
        orient="row",
    )
    daily = inputs[DAILY_LOAD_SHARES]
    windows = sql.run(
        "recent_load_shares/share_windows",
        days=days,
        zone_days=inputs[ZONE_DAYS],
        daily_load_shares=daily,
        single_lse_zones=zone_list(settings.single_lse_zones),
    )
    shares = sql.run("recent_load_shares/recent_load_shares", share_windows=windows, daily_load_shares=daily)
    return Outcome({RECENT_LOAD_SHARES: shares, SHARE_WINDOWS: windows})


@recent_load_shares.error("A share comes from an hour outside its window.")
def share_hour_in_window(shares: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each winning hour lies on a day of its window."""
    windows = inputs[SHARE_WINDOWS].select("operating_day", "zone", "window_days")
    share_day = pl.col("share_hour").dt.convert_time_zone(EASTERN_NAME).dt.date()
    return shares.join(windows, on=["operating_day", "zone"], how="left", maintain_order="left").filter(
        share_day.is_not_null(), ~pl.col("window_days").list.contains(share_day).fill_null(False)
    )


@recent_load_shares.warning(
    "The window has fewer days of load than the rule asks for. Load earlier days if they exist."
)
def short_window(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The window has its full seven days."""
    return inputs[SHARE_WINDOWS].filter(has_flag("short_window"))


@recent_load_shares.warning(
    "Hours in which the zone, or a large part of it, has no load were left out. `explain` lists them."
)
def suspect_hours(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No hour of the window was left out."""
    return inputs[SHARE_WINDOWS].filter(has_flag("suspect_hours"))


@recent_load_shares.warning(
    pl.format(
        "The zone's load lacks {}, so shares are too high. Load the missing areas.",
        pl.col("missing_areas").list.join(", "),
    )
)
def incomplete_zone(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every day of the window has all of the zone's known load areas."""
    return inputs[SHARE_WINDOWS].filter(has_flag("incomplete_zone"))


@recent_load_shares.warning(
    pl.format(
        "There is no load from {}. Decide whether its file is late or its customers moved.",
        pl.col("missing_parts").list.join(", "),
    )
)
def missing_part(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No part with 10% of the zone vanishes from one day to the next."""
    return inputs[SHARE_WINDOWS].filter(has_flag("missing_part"))


@recent_load_shares.warning(
    "The most recent day that the rule allows has no complete load, so older days stand in."
)
def stale_load(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The window reaches the most recent day that the rule allows."""
    due = pl.col("operating_day") + pl.duration(days=deadlines.look_back(inputs.settings)[1])
    return (
        inputs[SHARE_WINDOWS]
        .select(
            "operating_day", "zone", newest_load_day=pl.col("window_days").list.max(), expected_load_day=due
        )
        .filter(pl.col("newest_load_day") < pl.col("expected_load_day"))
    )
