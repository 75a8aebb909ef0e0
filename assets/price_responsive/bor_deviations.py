"""Estimated Balancing Operating Reserve deviations."""

import sql
from assets.price_responsive.deviations import deviations, prd_pnodes
from assets.price_responsive.gaps import check_gaps, gap_table, next_due, on_days_of
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
)
from assets.price_responsive.prd_response import LMP, ON_CURVE
from assets.price_responsive.response import day_ahead_clearing
from assets.screening_results.tables import ACCEPTED_BIDS, SCREENING_RESULTS
from intake.kinds.load import RAW_LSE_LOAD
from intake.kinds.price_responsive import RAW_AWARDS
from intake.kinds.prices import RAW_PRICES
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import FILE_ID, RULE_VERSION, Column, Table, Type, nullable

_LOAD = "raw_lse_load.load_kw"
_FIXED = ("raw_awards.cleared_fixed_kw", "accepted_bids.bid_kw")
_BIDS = ("accepted_bids.bid_kw", "accepted_bids.price_micros")
_OWN_PRD = (*ON_CURVE, "prd_registration_results.is_csp_prd")
_SENSITIVE = ("raw_awards.cleared_price_sensitive_kw", *_BIDS, *_OWN_PRD)
_DEVIATION = (_LOAD, _FIXED[0], *_SENSITIVE)
_PRD_PNODES = ("prd_curves_in_force.location", "prd_registration_results.location")

BOR_DEVIATIONS = Table(
    "bor_deviations",
    "One row per LSE, zone and hour: its Balancing Operating Reserve deviation, an estimate of PJM's",
    key=("datetime_beginning_utc", "lse", "zone"),
    columns=(
        *RAW_LSE_LOAD.carried("operating_day", "datetime_beginning_utc", "lse", "zone", "load_kw"),
        Column(
            "cleared_from",
            Type.TEXT,
            "Loaded awards, or a price-taker's estimate from the accepted bids and its own PRD",
            choices=("awards", "estimate"),
        ).of(_FIXED[0]),
        Column("cleared_fixed_kw", Type.KW, "Fixed demand cleared day-ahead").of(*_FIXED),
        Column("cleared_price_sensitive_kw", Type.KW, "Price-sensitive demand cleared day-ahead").of(
            *_SENSITIVE
        ),
        nullable(
            "cleared_prd_kw",
            Type.KW,
            "Estimated day-ahead clearing of the LSE's own PRD; with no award, it counts as price-sensitive",
        ).of(*_OWN_PRD),
        Column("deviation_kw", Type.KW, "Estimated deviation, before the exemption", minimum=0).of(
            *_DEVIATION
        ),
        Column("has_prd", Type.BOOLEAN, "It serves PRD that is modelled in the hour").of(
            "prd_curves_in_force.datetime_beginning_utc", "prd_registration_results.status"
        ),
        nullable(
            "real_time_is_higher",
            Type.BOOLEAN,
            "Real-time LMP is above day-ahead at all of its PRD pnodes; null with no PRD or a price missing",
        ).of(*_PRD_PNODES, LMP),
        Column("exempt_kw", Type.KW, "Estimated exempt part; null if a missing price decides it", True, 0).of(
            *_DEVIATION, *_PRD_PNODES
        ),
        Column("net_deviation_kw", Type.KW, "Estimated deviation after the exemption", True, 0).of(
            *_DEVIATION, *_PRD_PNODES
        ),
        FILE_ID.meant("The file of the load reading").of("raw_lse_load.file_id"),
        *RAW_LSE_LOAD.carried("line"),
        nullable("award_file_id", Type.INTEGER, "The file of the award").of("raw_awards.file_id"),
        nullable("award_line", Type.INTEGER, "The line in that file").of("raw_awards.line"),
        RULE_VERSION,
    ),
)

BOR_GAPS = gap_table(
    "bor_gaps",
    "One row per day, LSE, zone and input whose absence leaves hours with no estimate",
    ("day_ahead_price", "real_time_price", "load", "award"),
    subjects=(ACCEPTED_BIDS, RAW_AWARDS, PRD_CURVES_IN_FORCE),
    needed=(RAW_PRICES, RAW_LSE_LOAD, RAW_AWARDS),
)


@daily_asset(
    BOR_DEVIATIONS,
    BOR_GAPS,
    deps=[
        Dep(RAW_AWARDS, triggers=True),
        Dep(RAW_PRICES, triggers=True),
        Dep(SCREENING_RESULTS),
        Dep(ACCEPTED_BIDS),
        Dep(RAW_LSE_LOAD),
        Dep(PRD_CURVES_IN_FORCE),
        Dep(PRD_CURVE_RESULTS),
        Dep(PRD_REGISTRATION_RESULTS),
    ],
    group_name="price_responsive_demand",
    code_version="2",
    changes={
        "2": "With no award, what the LSE's own PRD clears day-ahead counts as cleared price-sensitive."
    },
)
def bor_deviations(inputs: Inputs) -> Outcome:
    """Estimated Balancing Operating Reserve deviations, and the part that PRD exempts."""
    verdicts, awards = inputs[SCREENING_RESULTS], inputs[RAW_AWARDS]
    if verdicts.is_empty() and awards.is_empty():
        return Outcome({table: table.empty() for table in bor_deviations.tables})
    registrations, curves = inputs[PRD_REGISTRATION_RESULTS], inputs[PRD_CURVES_IN_FORCE]
    prices = inputs[RAW_PRICES]
    load = sql.run("views/lse_load", raw_lse_load=inputs[RAW_LSE_LOAD])
    found = deviations(
        on_days_of(verdicts, prices, awards),
        inputs[ACCEPTED_BIDS],
        awards,
        RAW_LSE_LOAD.conform(load).with_columns(load["file_id"]),
        prices,
        prd_pnodes(registrations, inputs[PRD_CURVE_RESULTS], curves),
        day_ahead_clearing(curves, registrations, prices),
    )
    return Outcome({BOR_DEVIATIONS: found.rows, BOR_GAPS: found.gaps}, next_due(found.gaps, inputs.as_of))


check_gaps(bor_deviations, BOR_GAPS)
