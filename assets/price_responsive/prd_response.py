"""The estimated response of PRD to prices, and to emergencies."""

import polars as pl

from assets.price_responsive.emergencies import emergency_response
from assets.price_responsive.gaps import check_gaps, gap_table, next_due, on_days_of, response_gaps
from assets.price_responsive.over_limit import limit_deps, worst_hours
from assets.price_responsive.prd_curve_results import PRD_CURVES_IN_FORCE, PRD_REGISTRATION_RESULTS
from assets.price_responsive.response import curve_response, marked_bid_response
from assets.price_responsive.terms import DAY, REGISTRATION_DAY, day_terms
from assets.screening_results.tables import ACCEPTED_BIDS
from intake.kinds.price_responsive import RAW_EMERGENCIES, RAW_PRD_CURVES, RAW_PRD_LOAD
from intake.kinds.prices import RAW_PRICES
from market.reasons import HOUR_KEY
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.engine.offenders import megawatts
from warehouse.schema import (
    FILE_ID,
    HOUR_START,
    LINE,
    LOCATION,
    LSE,
    OPERATING_DAY,
    RULE_VERSION,
    ZONE,
    Column,
    Table,
    Type,
    nullable,
)


def _curve_or_bid(*columns: Column) -> tuple[Column, ...]:
    return tuple(
        each.of(f"prd_curves_in_force.{each.name}", f"accepted_bids.{each.name}") for each in columns
    )


LMP = "raw_prices.lmp_micros"
ON_CURVE = (
    LMP,
    *(f"prd_curves_in_force.{name}" for name in ("price_micros", "demand_kw", "min_kw", "max_kw")),
)
_ON_CURVE_OR_BID = (*ON_CURVE, "accepted_bids.price_micros", "accepted_bids.bid_kw")
_CURTAILED = (LMP, "prd_curves_in_force.curtailment_price_micros")
_MESL = "prd_registration_results.mesl_kw"
_LIMITS = (
    _CURTAILED[1],
    _MESL,
    "raw_emergencies.datetime_beginning_utc",
    "prd_curves_in_force.response_kw_per_minute",
)
_LIMITED = (*_ON_CURVE_OR_BID, *_LIMITS)
_METERED = "raw_prd_load.metered_kw"

PRD_RESPONSE = Table(
    "prd_response",
    "One row per market, hour and PRD curve or bid marked for real time: a price-taker's estimate",
    key=("datetime_beginning_utc", "market", "registration", "lse", "zone", "location"),
    columns=(
        *_curve_or_bid(OPERATING_DAY, HOUR_START),
        *(
            column.optional(f"{column.meaning}; null for a price-sensitive Demand Bid")
            for column in PRD_REGISTRATION_RESULTS.carried("registration", "provider")
        ),
        *_curve_or_bid(LSE.meant("The serving LSE, to which all settlement goes"), ZONE, LOCATION),
        *RAW_PRICES.carried("market", "lmp_micros"),
        Column("curve_kw", Type.KW, "Demand on the curve at the LMP, within its minimum and maximum").of(
            *_ON_CURVE_OR_BID
        ),
        Column("expected_kw", Type.KW, "Estimated consumption", minimum=0).of(*_LIMITED),
        Column("reduction_kw", Type.KW, "Estimated reduction from the maximum").of(*_LIMITED),
        Column(
            "limited_by",
            Type.TEXT,
            "Why the estimate is off the curve",
            nullable=True,
            choices=("response_rate", "mesl"),
        ).of(*ON_CURVE, *_LIMITS),
        *PRD_REGISTRATION_RESULTS.carried("is_csp_prd"),
        Column("may_set_lmp", Type.BOOLEAN, "Eligible to set LMP; it need not be marginal").of(
            "prd_curves_in_force.available", "accepted_bids.price_micros"
        ),
        *_curve_or_bid(FILE_ID, LINE.meant("First line of the curve or bid in the source file")),
        RULE_VERSION,
    ),
)

PRD_EMERGENCY_RESPONSE = Table(
    "prd_emergency_response",
    "One row per committed PRD registration and hour of emergency",
    key=("datetime_beginning_utc", "registration"),
    columns=(
        *RAW_EMERGENCIES.carried("operating_day", "datetime_beginning_utc"),
        *PRD_REGISTRATION_RESULTS.carried("registration", "provider", "lse", "zone", "location"),
        Column("emergency_actions", Type.TEXT, "What PJM had loaded or begun, comma-separated").of(
            "raw_emergencies.emergency_action"
        ),
        RAW_PRICES["lmp_micros"].optional("Real-time LMP, $/MWh; null if not loaded").of(LMP),
        *PRD_CURVES_IN_FORCE.carried("curtailment_price_micros"),
        nullable("must_curtail", Type.BOOLEAN, "LMP reached that price; null if either is unknown").of(
            *_CURTAILED
        ),
        *PRD_REGISTRATION_RESULTS.carried("mesl_kw"),
        RAW_PRD_LOAD["metered_kw"].optional("Metered load; null if not loaded").of(_METERED),
        nullable("response_kw", Type.KW, "The curve's maximum less metered load").of(
            "prd_curves_in_force.max_kw", _METERED
        ),
        Column(
            "shortfall_kw",
            Type.KW,
            "Metered load above the MESL when it must curtail; null if unknown",
            nullable=True,
            minimum=0,
        ).of(*_CURTAILED, _MESL, _METERED),
        FILE_ID.meant("The file that declares the emergency").of("raw_emergencies.file_id"),
        *RAW_EMERGENCIES.carried("line"),
        nullable("meter_file_id", Type.INTEGER, "The file of the meter reading").of("raw_prd_load.file_id"),
        nullable("meter_line", Type.INTEGER, "The line in that file").of("raw_prd_load.line"),
        RULE_VERSION,
    ),
)

PRD_RESPONSE_GAPS = gap_table(
    "prd_response_gaps",
    "One row per day, curve or bid, and input whose absence leaves hours with no estimate",
    ("day_ahead_price", "real_time_price", "meter_reading"),
    subjects=(PRD_CURVES_IN_FORCE, ACCEPTED_BIDS),
    needed=(RAW_PRICES, RAW_PRD_LOAD),
)


@daily_asset(
    PRD_RESPONSE,
    PRD_EMERGENCY_RESPONSE,
    PRD_RESPONSE_GAPS,
    deps=lambda settings: [
        Dep(PRD_REGISTRATION_RESULTS, triggers=True),
        Dep(PRD_CURVES_IN_FORCE),
        Dep(ACCEPTED_BIDS),
        Dep(RAW_PRICES, triggers=True),
        Dep(RAW_EMERGENCIES),
        Dep(RAW_PRD_LOAD, triggers=True),
        # Read only by checks. A change to the curves arrives through those in force.
        Dep(RAW_PRD_CURVES, makes_stale=False),
        *limit_deps(settings),
    ],
    group_name="price_responsive_demand",
    code_version="1",
)
def prd_response(inputs: Inputs) -> Outcome:
    """Estimated consumption of PRD and of bids marked for real time, and curtailment in emergencies."""
    registrations, marked = inputs[PRD_REGISTRATION_RESULTS], inputs[ACCEPTED_BIDS].filter("real_time")
    if registrations.is_empty() and marked.is_empty():
        return Outcome({table: table.empty() for table in prd_response.tables})
    curves, prices = inputs[PRD_CURVES_IN_FORCE], inputs[RAW_PRICES]
    emergencies = emergency_response(
        inputs[RAW_EMERGENCIES], registrations, curves, prices, inputs[RAW_PRD_LOAD]
    )
    bids = marked_bid_response(on_days_of(marked, prices), prices, day_terms(inputs.days, inputs.settings))
    response = pl.concat([curve_response(curves, registrations, prices, emergencies), bids], how="diagonal")
    gaps = response_gaps(response, emergencies)
    order = (DAY, "lse", "zone", "registration", "location", "market", HOUR_KEY)
    tables = {
        PRD_RESPONSE: response.drop_nulls("expected_kw").sort(order),
        PRD_EMERGENCY_RESPONSE: emergencies,
        PRD_RESPONSE_GAPS: gaps,
    }
    return Outcome(tables, next_due(gaps, inputs.as_of))


check_gaps(prd_response, PRD_RESPONSE_GAPS)


@prd_response.warning(
    pl.format(
        "{} stayed above its MESL in an emergency. See the view prd_emergency_response.", "registration"
    )
)
def curtailed_to_mesl(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Committed PRD that had to curtail was metered at or under its MESL."""
    return inputs[PRD_EMERGENCY_RESPONSE].filter(pl.col("shortfall_kw") != 0)


@prd_response.warning(
    pl.format("The readings of {} are not used: no registration of that name is in force.", "registration")
)
def readings_registered(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every meter reading belongs to a registration in force."""
    registered = inputs[PRD_REGISTRATION_RESULTS]
    return inputs[RAW_PRD_LOAD].join(registered, on=REGISTRATION_DAY, how="anti", maintain_order="left")


@prd_response.warning(
    pl.format(
        "{} could clear more than its limit of {} in {}: up to {} of its own PRD, and {} of standing bids. "
        "PRD is not screened, so make sure that max_mw is right.",
        "lse",
        megawatts(pl.col("limit_kw")),
        "zone",
        megawatts(pl.col("prd_kw")),
        megawatts(pl.col("bid_kw")),
    )
)
def prd_over_limit(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The maximum of an LSE's own PRD, added to its standing bids, is within its limit in every hour."""
    return worst_hours(inputs)
