"""Verdicts on Economic DR offers. Invalid ones are rejected, so a failed error-level check means a bug."""

from datetime import date

import polars as pl

from assets.demand_response.standing_offers import made_by_end_of
from assets.demand_response.terms import BOTH, LOOK_BACK_DAYS, OFFERER, RESOURCE_DAY, TIMES
from assets.demand_response.verdicts import judge
from intake.kinds.demand_response import RAW_DR_COMMITMENTS, RAW_DR_OFFERS
from intake.pnodes import LOCATIONS
from market.calendar import hour_table
from market.reasons import HOUR_KEY
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import (
    FILE_ID,
    HOUR_START,
    LINE,
    OPERATING_DAY,
    RULE_VERSION,
    Column,
    Table,
    Type,
    nullable,
)

_CURVE = ("raw_dr_offers.offer_kw", "raw_dr_offers.price_micros")
_JUDGED = (
    *(f"raw_dr_offers.{name}" for name in RAW_DR_OFFERS.names if name != "line"),
    "raw_dr_commitments.committed_kw",
    "raw_dr_commitments.committed_at",
    "locations.zone",
)
_DUE = ("raw_dr_offers.operating_day", "raw_dr_offers.market", "raw_dr_offers.hour_ending")
_TIMING = (*_DUE, "raw_dr_offers.submitted_at")
_LOSSES = "raw_dr_offers.loss_factor_micros"
_OFFER_FILE = FILE_ID.of("raw_dr_offers.file_id")
_OFFERER = (OPERATING_DAY.of("raw_dr_offers.operating_day"), *RAW_DR_OFFERS.carried(*OFFERER[1:]))
_OFFER_LINE = LINE.meant("The offer's first line in the source file").of("raw_dr_offers.line")

DR_OFFER_RESULTS = Table(
    "dr_offer_results",
    "One row per daily offer or hourly update, in the order judged; a standing offer has one each day",
    key=("operating_day", "file_id", "line"),
    columns=(
        *_OFFERER,
        *RAW_DR_OFFERS.carried("location", "market", "hour_ending", "is_duplicate_hour"),
        *RAW_DR_OFFERS.carried("submitted_at"),
        Column("status", Type.TEXT, "The verdict", choices=("accepted", "rejected")).of(*_JUDGED),
        nullable("reason", Type.TEXT, "Every reason, comma-separated; null when accepted").of(*_JUDGED),
        nullable("manual_section", Type.TEXT, "Where those reasons come from").of(*_JUDGED),
        nullable("applies_to", Type.TEXT, "The markets that it reached; null when rejected").of(*_TIMING),
        nullable("due_at", Type.TIME, "The last instant at which it was on time").of(*_DUE),
        _OFFER_FILE,
        _OFFER_LINE,
        Column("lines", Type.INTEGER_LIST, "All of its lines").of("raw_dr_offers.line"),
        RULE_VERSION,
        nullable("is_standing", Type.BOOLEAN, "It was submitted with no day").of(
            "raw_dr_offers.operating_day"
        ),
    ),
)

DR_OFFER_SEGMENTS = Table(
    "dr_offer_segments",
    "One row per segment of each accepted offer or update, with MW as written",
    key=("operating_day", "file_id", "line", "segment"),
    columns=(
        *_OFFERER,
        Column("segment", Type.INTEGER, "Place on the curve, from 1", minimum=1).of("raw_dr_offers.segment"),
        Column("offer_kw", Type.KW, "Cumulative load reduction", minimum=1).of(_CURVE[0]),
        Column("price_micros", Type.MICROS, "Offer price, $/MWh").of(_CURVE[1]),
        *RAW_DR_OFFERS.carried("verified_cost_micros"),
        Column("may_set_lmp", Type.BOOLEAN, "Its price is within the cap for setting LMP").of(_CURVE[1]),
        Column("paid_through_reserves", Type.BOOLEAN, "Paid through Operating Reserves").of(_CURVE[1]),
        _OFFER_FILE,
        _OFFER_LINE,
        RULE_VERSION,
    ),
)


def _with_default(name: str) -> Column:
    offered = RAW_DR_OFFERS[name]
    return Column(name, offered.type, offered.meaning, minimum=0).of(f"raw_dr_offers.{name}")


DR_OFFERS_IN_FORCE = Table(
    "dr_offers_in_force",
    "One row per resource, market and hour that has a curve, with MW grossed up for line losses",
    key=("resource", "market", "datetime_beginning_utc"),
    columns=(
        *_OFFERER,
        *RAW_DR_OFFERS.carried("location"),
        RAW_DR_COMMITMENTS["market"].of(*_TIMING),
        HOUR_START.of(*_TIMING),
        Column("offer_kw", Type.KW, "The top of the curve", minimum=0).of(_CURVE[0], _LOSSES),
        Column("available", Type.BOOLEAN, "It may be committed").of("raw_dr_offers.available"),
        *(
            column.of(*column.sources, _LOSSES)
            for column in RAW_DR_OFFERS.carried("available_kw", "economic_min_kw", "economic_max_kw")
        ),
        *RAW_DR_OFFERS.carried("max_down_hours"),
        *map(_with_default, ("min_down_hours", "min_release_hours")),
        *map(_with_default, ("shutdown_cost_micros", "loss_factor_micros")),
        Column("is_updated", Type.BOOLEAN, "An hourly update affects it").of("raw_dr_offers.hour_ending"),
        _OFFER_FILE.meant("The file of the offer that gave the curve"),
        _OFFER_LINE.meant("That offer's first line; with file_id, it names the curve in dr_offer_segments"),
        RULE_VERSION,
    ),
)

# The limits on a commitment, which the schedule and the audit list as their sources.
OFFERED_KW = tuple(f"dr_offers_in_force.{name}" for name in DR_OFFERS_IN_FORCE.names if name.endswith("_kw"))
OFFER_LIMITS = (*OFFERED_KW, *(f"dr_offers_in_force.{name}" for name in ("available", *TIMES)))
# A commitment that began yesterday is held to yesterday's offer.
OFFERS_SINCE_YESTERDAY = Dep(DR_OFFERS_IN_FORCE, window=(-1, 0))
_LOOK_BACK_HOURS = 24 * LOOK_BACK_DAYS


def _relevant_standing(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    # Renamed so that they count as input: results cite the file and line, and a later file wins.
    return made_by_end_of(rows, day).rename({"file_id": "source_file", "line": "source_line"})


@daily_asset(
    DR_OFFER_RESULTS,
    DR_OFFER_SEGMENTS,
    DR_OFFERS_IN_FORCE,
    deps=[
        Dep(RAW_DR_OFFERS, triggers=True, relevant=_relevant_standing),
        Dep(RAW_DR_COMMITMENTS),
        Dep(LOCATIONS),
    ],
    group_name="demand_response",
    code_version="2",
    changes={
        "2": "An offer with no day stands, until it is replaced, for every day with no offer of its own."
    },
)
def dr_offer_results(inputs: Inputs) -> Outcome:
    """A verdict on each Economic DR offer and hourly update, and the offer in force in each hour."""
    offers, commitments, locations = inputs[RAW_DR_OFFERS], inputs[RAW_DR_COMMITMENTS], inputs[LOCATIONS]
    judged = judge(inputs.days, offers, commitments, locations, inputs.settings, inputs.as_of)
    tables = {
        DR_OFFER_RESULTS: judged.results,
        DR_OFFER_SEGMENTS: judged.segments,
        DR_OFFERS_IN_FORCE: judged.in_force,
    }
    return Outcome(tables, judged.next_submission)


@dr_offer_results.warning(
    pl.format(
        "The update of {} for hour ending {} has no effect: no curve is in force. Load the daily offer.",
        "resource",
        "hour_ending",
    )
)
def update_has_curve(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every accepted hourly update falls on an hour that has a curve."""
    updates = (
        results.filter(status="accepted")
        .select(*RESOURCE_DAY, "hour_ending", "is_duplicate_hour", "applies_to", "file_id", "line")
        .join(
            hour_table(inputs.days),
            on=["operating_day", "hour_ending", "is_duplicate_hour"],
            maintain_order="left",
        )
    )
    curves = inputs[DR_OFFERS_IN_FORCE].select("resource", HOUR_KEY, applies_to="market")
    served = pl.concat([curves, curves.with_columns(applies_to=pl.lit(BOTH))])
    return updates.join(served, on=served.columns, how="anti", maintain_order="left")


@dr_offer_results.warning(
    pl.format(
        f"{{}} has a down or release time over {_LOOK_BACK_HOURS} hours, which cannot be fully enforced.",
        "resource",
    )
)
def times_within_look_back(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No down or release time is longer than the days for which commitments are followed."""
    return inputs[DR_OFFERS_IN_FORCE].filter(pl.max_horizontal(TIMES) > _LOOK_BACK_HOURS)
