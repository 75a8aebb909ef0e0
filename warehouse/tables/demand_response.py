"""Economic Demand Response: offers and commitments as loaded, and what is made of them."""

from market.units import LARGEST_ZONE_KW
from warehouse.schema import (
    FILE_ID,
    HOUR_START,
    LINE,
    LOCATION,
    OPERATING_DAY,
    RULE_VERSION,
    ZONE,
    Column,
    Table,
    Type,
)

_MARKETS = ("day_ahead", "real_time")
_RESOURCE = Column("resource", Type.TEXT, "Demand Resource: a registration or a dispatch group")
_MARKET = Column("market", Type.TEXT, "Energy market", choices=_MARKETS)


def _blankable(name: str, kind: Type, meaning: str) -> Column:
    return Column(name, kind, meaning, nullable=True)


# No figure has a range here: an invalid offer must load, so that it can be given a verdict.
RAW_DR_OFFERS = Table(
    "raw_dr_offers",
    "One row per file, submission, resource, market, day or hour, and segment",
    key=(
        *("operating_day", "csp", "resource", "zone", "location", "market"),
        *("submitted_at", "hour_ending", "is_duplicate_hour", "segment"),
    ),
    columns=(
        OPERATING_DAY,
        Column("csp", Type.TEXT, "Curtailment Service Provider"),
        _RESOURCE,
        ZONE,
        LOCATION,
        Column("market", Type.TEXT, "The market or markets offered into", choices=(*_MARKETS, "both")),
        _blankable("hour_ending", Type.INTEGER, "The hour that is updated; null for the daily offer"),
        Column("is_duplicate_hour", Type.BOOLEAN, "The second hour ending 2 of an autumn day", default=False),
        _blankable("segment", Type.INTEGER, "Segment number; null on a row of parameters alone"),
        _blankable("offer_kw", Type.KW, "Load reduction, cumulative up to this segment"),
        _blankable("price_micros", Type.MICROS, "Offer price, $/MWh"),
        _blankable("verified_cost_micros", Type.MICROS, "Incremental cost that the CSP verified, $/MWh"),
        _blankable("available", Type.BOOLEAN, "Whether the resource may be committed"),
        _blankable("available_kw", Type.KW, "The most that may be committed"),
        _blankable("economic_min_kw", Type.KW, "The least that may be dispatched in real time"),
        _blankable("economic_max_kw", Type.KW, "The most that may be dispatched in real time"),
        _blankable("shutdown_cost_micros", Type.MICROS, "Fixed cost of each commitment, $"),
        _blankable("min_down_hours", Type.INTEGER, "Fewest continuous hours of a commitment"),
        _blankable("max_down_hours", Type.INTEGER, "Most continuous hours of a commitment"),
        _blankable("min_release_hours", Type.INTEGER, "Fewest hours from a release to the next commitment"),
        _blankable("loss_factor_micros", Type.MICROS, "Grosses retail MW up for line losses, such as 1.05"),
        _blankable("submitted_at", Type.TIME, "When it was submitted; null is taken as on time"),
        LINE,
    ),
    kind="dr_offers",
)

RAW_DR_COMMITMENTS = Table(
    "raw_dr_commitments",
    "One row per resource, market and hour that PJM committed or dispatched",
    key=("resource", "market", "datetime_beginning_utc"),
    replaces=("resource", "market", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        _RESOURCE,
        ZONE,
        _MARKET,
        Column("committed_kw", Type.KW, "Load reduction; 0 is no commitment", False, 0, LARGEST_ZONE_KW),
        _blankable("committed_at", Type.TIME, "When the resource received the commitment, if known"),
        LINE,
    ),
    kind="dr_commitments",
    view="dr_commitments",
)

_WHO = ("operating_day", "zone", "csp", "resource")
_CURVE = ("raw_dr_offers.offer_kw", "raw_dr_offers.price_micros")
_JUDGED = (
    *(f"raw_dr_offers.{name}" for name in RAW_DR_OFFERS.names if name != "line"),
    "raw_dr_commitments.committed_at",
    "locations.zone",
)
_TIMING = ("raw_dr_offers.market", "raw_dr_offers.hour_ending", "raw_dr_offers.submitted_at")
_OFFER_LINE = LINE.meant("The offer's first line in the source file").of("raw_dr_offers.line")

DR_OFFER_RESULTS = Table(
    "dr_offer_results",
    "One row per daily offer or hourly update submitted, in the order judged",
    key=("operating_day", "file_id", "line"),
    columns=(
        *RAW_DR_OFFERS.carried(*_WHO, "location", "market", "hour_ending", "is_duplicate_hour"),
        *RAW_DR_OFFERS.carried("submitted_at"),
        Column("status", Type.TEXT, "The verdict", choices=("accepted", "rejected")).of(*_JUDGED),
        _blankable("reason", Type.TEXT, "Every reason, comma-separated; null when accepted").of(*_JUDGED),
        _blankable("manual_section", Type.TEXT, "Where those reasons come from").of(*_JUDGED),
        _blankable("applies_to", Type.TEXT, "The markets that it reached; null when rejected").of(*_TIMING),
        _blankable("due_at", Type.TIME, "The last instant at which it was on time").of(*_TIMING),
        FILE_ID,
        _OFFER_LINE,
        Column("lines", Type.INTEGER_LIST, "All of its lines").of("raw_dr_offers.line"),
        RULE_VERSION,
    ),
)

DR_OFFER_SEGMENTS = Table(
    "dr_offer_segments",
    "One row per segment of each accepted offer or update, with MW as written",
    key=("operating_day", "file_id", "line", "segment"),
    columns=(
        *RAW_DR_OFFERS.carried(*_WHO),
        Column("segment", Type.INTEGER, "Place on the curve, from 1", minimum=1).of("raw_dr_offers.segment"),
        Column("offer_kw", Type.KW, "Cumulative load reduction", minimum=1).of(_CURVE[0]),
        Column("price_micros", Type.MICROS, "Offer price, $/MWh").of(_CURVE[1]),
        *RAW_DR_OFFERS.carried("verified_cost_micros"),
        Column("may_set_lmp", Type.BOOLEAN, "Its price is within the cap for setting LMP").of(_CURVE[1]),
        Column("paid_through_reserves", Type.BOOLEAN, "Paid through Operating Reserves").of(_CURVE[1]),
        FILE_ID,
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
        *RAW_DR_OFFERS.carried(*_WHO, "location"),
        _MARKET.of(*_TIMING),
        HOUR_START.of("raw_dr_offers.operating_day", *_TIMING),
        Column("offer_kw", Type.KW, "The top of the curve", minimum=0).of(_CURVE[0]),
        Column("available", Type.BOOLEAN, "It may be committed").of("raw_dr_offers.available"),
        *RAW_DR_OFFERS.carried("available_kw", "economic_min_kw", "economic_max_kw", "max_down_hours"),
        *map(_with_default, ("min_down_hours", "min_release_hours")),
        *map(_with_default, ("shutdown_cost_micros", "loss_factor_micros")),
        Column("is_updated", Type.BOOLEAN, "An hourly update bears on it").of("raw_dr_offers.hour_ending"),
        FILE_ID.meant("The file of the offer that gave the curve"),
        _OFFER_LINE.meant("That offer's first line; with file_id, it names the curve in dr_offer_segments"),
        RULE_VERSION,
    ),
)

_LMP = "raw_prices.lmp_micros"
_PRICED = (_LMP, "dr_offer_segments.price_micros")
_TERMS = tuple(
    f"dr_offers_in_force.{name}"
    for name in DR_OFFERS_IN_FORCE.names
    if name.endswith(("available", "_kw", "_hours", "_micros"))
)
_SCHEDULED = (*_PRICED, "dr_offer_segments.offer_kw", *_TERMS, "raw_dr_commitments.committed_kw")

DR_SCHEDULE = Table(
    "dr_schedule",
    "An estimate: one row per resource and hour in which a price-taker would reduce load",
    key=("resource", "datetime_beginning_utc"),
    columns=(
        *DR_OFFERS_IN_FORCE.carried(*_WHO, "location", "datetime_beginning_utc", "market"),
        Column("reduction_kw", Type.KW, "Estimated load reduction", minimum=1).of(*_SCHEDULED),
        Column("lmp_micros", Type.MICROS, "That market's LMP, $/MWh").of(_LMP),
        Column("price_micros", Type.MICROS, "Price of the last segment in the estimate").of(*_PRICED),
        Column("margin_micros", Type.MICROS, "Estimated (LMP - offer price) x MW, $").of(*_SCHEDULED),
        Column("shutdown_cost_micros", Type.MICROS, "Estimated; on a commitment's first hour, $").of(*_TERMS),
        Column("is_marginal", Type.BOOLEAN, "Estimated to be marginal: priced at the LMP").of(*_PRICED),
        Column("may_set_lmp", Type.BOOLEAN, "Estimated to be marginal, and within the cap").of(*_PRICED),
        Column("paid_through_reserves", Type.BOOLEAN, "The estimate uses a segment over the cap").of(
            *_PRICED
        ),
        *DR_OFFERS_IN_FORCE.carried("file_id", "line"),
        RULE_VERSION,
    ),
)

_STATES = ("estimated", "not_offered", "missing_prices", "awaits_day_ahead")
_OPENING = "raw_dr_commitments.committed_kw"

DR_ESTIMATES = Table(
    "dr_estimates",
    "One row per resource and day with an offer in force: whether it has an estimate, and its totals",
    key=("operating_day", "resource"),
    columns=(
        *DR_OFFERS_IN_FORCE.carried(*_WHO, "location"),
        Column("day_ahead", Type.TEXT, "Whether it has a day-ahead estimate", choices=_STATES).of(_LMP),
        Column("real_time", Type.TEXT, "Whether it has a real-time estimate", choices=_STATES).of(_LMP),
        Column("opening_down_hours", Type.INTEGER, "Hours committed up to midnight, unbroken").of(_OPENING),
        _blankable("opening_released_hours", Type.INTEGER, "Hours released by then, if known").of(_OPENING),
        _blankable("reduction_kwh", Type.KW, "Estimated MWh; null with no estimate").of(*_SCHEDULED),
        _blankable("surplus_micros", Type.MICROS, "Estimated margins less shutdown costs, $").of(*_SCHEDULED),
        RULE_VERSION,
    ),
)

_AUDITED = ("raw_dr_commitments.committed_kw", *_TERMS)

DR_AUDIT = Table(
    "dr_audit",
    "One row per breach of a resource's offer by the commitments that were loaded",
    key=("resource", "market", "datetime_beginning_utc", "breach"),
    columns=(
        *RAW_DR_COMMITMENTS.carried("operating_day", "zone", "resource", "datetime_beginning_utc", "market"),
        DR_OFFERS_IN_FORCE["csp"].optional().of("dr_offers_in_force.csp"),
        Column("breach", Type.TEXT, "Which rule was broken").of(*_AUDITED),
        Column("details", Type.TEXT, "What was committed, and what the offer allows").of(*_AUDITED),
        Column("manual_section", Type.TEXT, "Where the rule comes from").of(*_AUDITED),
        FILE_ID.meant("The commitment's file"),
        *RAW_DR_COMMITMENTS.carried("line"),
        RULE_VERSION,
    ),
)
