"""What `load` stores for Demand Bid Screening: every row of every file, as it was read."""

from market.units import LARGEST_BID_KW, LARGEST_ZONE_KW
from warehouse.schema import (
    END_DAY,
    HOUR_START,
    LINE,
    LOCATION,
    LSE,
    OPERATING_DAY,
    START_DAY,
    ZONE,
    Column,
    Table,
    Type,
)

# Load can be negative where generation behind the meter exceeds it.
_LOAD = Column("load_kw", Type.KW, "Average load over the hour", False, -LARGEST_ZONE_KW, LARGEST_ZONE_KW)
_STANDING = Column(
    "standing",
    Type.TEXT,
    "How settled the reading is; `metered` where the file does not say",
    choices=("preliminary", "unverified", "metered", "verified"),
    default="metered",
)


def _volume(name: str, meaning: str) -> Column:
    return Column(name, Type.KW, meaning, minimum=0, maximum=LARGEST_BID_KW)


RAW_LSE_LOAD = Table(
    "raw_lse_load",
    "One row per file, LSE, zone and hour",
    key=("lse", "zone", "datetime_beginning_utc"),
    columns=(OPERATING_DAY, HOUR_START, LSE, ZONE, _LOAD, _STANDING, LINE),
    kind="lse_load",
)

RAW_ZONE_LOAD = Table(
    "raw_zone_load",
    "One row per file, zone, load area and hour",
    key=("zone", "load_area", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE.meant("Transmission zone, or MIDATL for the Mid-Atlantic total"),
        Column("load_area", Type.TEXT, "Metered load area; null for a whole-zone figure", nullable=True),
        _LOAD,
        _STANDING,
        LINE,
    ),
    kind="zone_load",
)

RAW_FORECASTS = Table(
    "raw_forecasts",
    "One row per file, forecast area, issue time and hour",
    key=("zone", "forecast_area", "issued_at", "datetime_beginning_utc"),
    replaces=("zone", "forecast_area", "issued_at", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE.meant("Transmission zone, or MIDATL for the Mid-Atlantic total"),
        Column("forecast_area", Type.TEXT, "The zone's name again, or UGI for that part of PPL"),
        Column("issued_at", Type.TIME, "When PJM issued the forecast; null if unknown", nullable=True),
        Column("forecast_kw", Type.KW, "Forecast load", minimum=0, maximum=LARGEST_ZONE_KW),
        LINE,
    ),
    kind="forecast",
)

RAW_BIDS = Table(
    "raw_bids",
    "One row per file, submission, location, hour, bid type and segment",
    key=("lse", "submission_id", "submitted_at", "location", "datetime_beginning_utc", "bid_type", "segment"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        LSE,
        ZONE,
        LOCATION.meant("Pricing point; the zone's own pnode where the file names only a zone"),
        Column(
            "bid_type",
            Type.TEXT,
            "Only fixed and price-sensitive bids are Demand Bids",
            choices=("fixed", "price_sensitive", "decrement", "increment"),
        ),
        Column("segment", Type.INTEGER, "Segment number", minimum=0, default=1),
        Column("price_micros", Type.MICROS, "Bid price, $/MWh; null for a fixed bid", nullable=True),
        _volume("bid_kw", "Volume of this segment alone; 0 withdraws"),
        Column("real_time", Type.BOOLEAN, "Marked as available in real time", default=False),
        Column("submission_id", Type.TEXT, "The submission's name, if the file gives one", nullable=True),
        Column("submitted_at", Type.TIME, "When it was submitted, if known", nullable=True),
        LINE,
    ),
    kind="bids",
)

CONTRACTS = Table(
    "contracts",
    "One row per load contract",
    key=("lse", "zone", "contract_id", "start_day", "end_day"),
    replaces=("lse", "zone", "contract_id"),
    columns=(
        LSE,
        ZONE,
        Column("contract_id", Type.TEXT, "The contract's name; its start day where the file gives none"),
        START_DAY,
        END_DAY,
        LINE,
    ),
    kind="contracts",
)

VOLUNTARY_LIMITS = Table(
    "voluntary_limits",
    "One row per limit that a member set for itself",
    key=("lse", "zone", "start_day", "end_day"),
    replaces=("lse", "zone", "start_day"),
    columns=(LSE, ZONE, START_DAY, END_DAY, _volume("voluntary_limit_kw", "The member's own limit"), LINE),
    kind="voluntary_limits",
)

EXCEPTION_CATEGORIES = ("state_auction", "merger_or_acquisition", "sale_or_divestiture", "other")

EXCEPTIONS = Table(
    "exceptions",
    "One row per exception request, as it was last recorded",
    key=("operating_day", "lse", "zone", "request_id", "status", "approved_kw", "decided_at"),
    replaces=("operating_day", "lse", "zone", "request_id"),
    columns=(
        OPERATING_DAY,
        LSE,
        ZONE,
        Column("request_id", Type.TEXT, "The request's name; made from what it asks where none is given"),
        _volume("requested_kw", "The limit asked for"),
        Column("category", Type.TEXT, "Kind of circumstance", choices=EXCEPTION_CATEGORIES, default="other"),
        Column("explanation", Type.TEXT, "Why load is expected to exceed the limit"),
        Column("documents", Type.TEXT, "Supporting documents; archived ones with their SHA-256"),
        Column("requested_by", Type.TEXT, "Who asked", nullable=True),
        Column("requested_at", Type.TIME, "When they asked", nullable=True),
        Column("status", Type.TEXT, "Decision", choices=("pending", "approved", "denied"), default="pending"),
        _volume("approved_kw", "The limit granted").optional(),
        Column("decided_by", Type.TEXT, "Who decided", nullable=True),
        Column("decided_at", Type.TIME, "When; an approval counts from then on", nullable=True),
        Column("decision_note", Type.TEXT, "The reason given for the decision", nullable=True),
        LINE,
    ),
    kind="exceptions",
)

LOCATIONS = Table(
    "locations",
    "One row per pricing point loaded from a file",
    key=("location",),
    replaces=("location",),
    columns=(LOCATION, Column("location_name", Type.TEXT, "Its name", nullable=True), ZONE, LINE),
    kind="locations",
)

RAW_PRICES = Table(
    "raw_prices",
    "One row per market, pricing point and hour",
    key=("market", "location", "datetime_beginning_utc"),
    replaces=("market", "location", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        Column("market", Type.TEXT, "Which market's price", choices=("day_ahead", "real_time")),
        LOCATION,
        Column("lmp_micros", Type.MICROS, "Total locational marginal price, $/MWh"),
        LINE,
    ),
    kind="prices",
    view="prices",
)

LSE_NAMES = Table(
    "lse_names",
    "One row per LSE, spelled as it was first loaded",
    key=("lse",),
    columns=(LSE, LINE),
    kind="",
)
