"""From load and forecasts to Demand Bid Limits. Each row keeps its working."""

from market.units import LARGEST_ZONE_KW
from warehouse.schema import HOUR_START, LSE, OPERATING_DAY, RULE_VERSION, ZONE, Column, Table, Type, View

_LOADS = ("raw_lse_load.load_kw", "raw_zone_load.load_kw")
_BASIS = Column(
    "basis",
    Type.TEXT,
    "The zone's load is loaded zone load, or the sum of the LSEs' load",
    choices=("zone_load", "lse_sum"),
).of(*_LOADS)
_FLAGS = Column("flags", Type.TEXT, "What a person should know about the figure, comma-separated")
_ZONE_OR_TOTAL = ZONE.meant("Transmission zone, or MIDATL for the Mid-Atlantic total")
_PAIR = ("operating_day", "lse", "zone")

ZONE_HOURS = Table(
    "zone_hours",
    "One row per zone, basis and hour: the denominator of a load share",
    key=("zone", "basis", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        _ZONE_OR_TOTAL,
        _BASIS,
        Column("load_kw", Type.KW, "The zone's load").of(*_LOADS),
        Column("is_suspect", Type.BOOLEAN, "The hour is left out of every share").of(*_LOADS),
        Column("silent_parts", Type.TEXT_LIST, "Parts with 10% of the day's energy and none in this hour").of(
            *_LOADS
        ),
        RULE_VERSION,
    ),
)

ZONE_DAYS = Table(
    "zone_days",
    "One row per zone, basis and day of load",
    key=("operating_day", "zone", "basis"),
    columns=(
        OPERATING_DAY,
        _ZONE_OR_TOTAL,
        _BASIS,
        Column("hour_count", Type.INTEGER, "Hours with a figure", minimum=1, maximum=25).of(*_LOADS),
        Column("suspect_count", Type.INTEGER, "Hours left out", minimum=0, maximum=25).of(
            "zone_hours.is_suspect"
        ),
        Column("lse_count", Type.INTEGER, "LSEs with a load row", minimum=0).of("raw_lse_load.lse"),
        Column("is_available", Type.BOOLEAN, "Complete, not all suspect, and some LSE has load").of(*_LOADS),
        Column("loaded_parts", Type.TEXT_LIST, "Load areas, or LSEs, with any load").of(*_LOADS),
        Column("major_parts", Type.TEXT_LIST, "Those with at least 10% of the energy").of(*_LOADS),
        Column("missing_areas", Type.TEXT_LIST, "Known load areas with no row").of("raw_zone_load.load_area"),
        RULE_VERSION,
    ),
)

DAILY_LOAD_SHARES = Table(
    "daily_load_shares",
    "One row per LSE, zone and day of load: its highest share in any hour",
    key=_PAIR,
    columns=(
        OPERATING_DAY,
        LSE.of("raw_lse_load.lse"),
        ZONE.of("raw_lse_load.zone"),
        _BASIS,
        Column("load_share", Type.RATIO, "LSE load / zone load, held between 0 and 1", False, 0, 1).of(
            *_LOADS
        ),
        Column("share_hour", Type.HOUR, "The winning hour; null if no hour counts", True).of(*_LOADS),
        Column("lse_load_kw", Type.KW, "The LSE's load in that hour", True).of("raw_lse_load.load_kw"),
        Column("zone_load_kw", Type.KW, "The zone's load in that hour", True, minimum=1).of(*_LOADS),
        Column("load_file_id", Type.INTEGER, "File of the LSE's reading", True).of("raw_lse_load.line"),
        Column("load_line", Type.INTEGER, "Its line in that file", True).of("raw_lse_load.line"),
        RULE_VERSION,
    ),
)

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
        _FLAGS.of("zone_days.is_available", "zone_days.missing_areas", "zone_days.major_parts"),
        RULE_VERSION,
    ),
)

_SHARE = ("basis", "load_share", "share_hour", "lse_load_kw", "zone_load_kw", "load_file_id", "load_line")

RECENT_LOAD_SHARES = Table(
    "recent_load_shares",
    "One row per LSE, zone and Operating Day: its highest share in any hour of the window",
    key=_PAIR,
    columns=(OPERATING_DAY, *DAILY_LOAD_SHARES.carried("lse", "zone", *_SHARE), RULE_VERSION),
)

_FORECAST = "raw_forecasts.forecast_kw"

PEAK_LOAD_FORECASTS = Table(
    "peak_load_forecasts",
    "One row per zone and Operating Day: the Peak Daily Load Forecast",
    key=("operating_day", "zone"),
    columns=(
        OPERATING_DAY,
        _ZONE_OR_TOTAL.of("raw_forecasts.zone"),
        Column("peak_forecast_kw", Type.KW, "Peak Daily Load Forecast", False, 1, LARGEST_ZONE_KW).of(
            _FORECAST
        ),
        Column("peak_hour", Type.HOUR, "The hour of the peak").of("raw_forecasts.datetime_beginning_utc"),
        Column("forecast_issued_at", Type.TIME, "When it was issued; null if undated", True).of(
            "raw_forecasts.issued_at"
        ),
        Column("posting_time", Type.TIME, "When the zone's limits are due").of("raw_forecasts.issued_at"),
        Column("issued_peak_kw", Type.KW, "The peak as issued: the region's, if apportioned").of(_FORECAST),
        Column(
            "region_peak_hour", Type.HOUR, "If apportioned: the region's highest hour in the window", True
        ),
        Column("apportion_zone_kw", Type.KW, "If apportioned: the zone's load in that hour", True),
        Column(
            "apportion_region_kw", Type.KW, "If apportioned: the region's load in that hour", True, minimum=1
        ),
        Column("hour_count", Type.INTEGER, "Hours of the day that this forecast covers", False, 1, 25).of(
            _FORECAST
        ),
        Column("forecast_file_ids", Type.INTEGER_LIST, "Files of the peak's rows").of("raw_forecasts.line"),
        Column("forecast_lines", Type.INTEGER_LIST, "Their lines in those files").of("raw_forecasts.line"),
        _FLAGS.of("raw_forecasts.issued_at", "raw_forecasts.forecast_area"),
        RULE_VERSION,
    ),
)

NO_LIMIT_REASONS = {
    "no_load": "no load is loaded for the look-back days",
    "no_lse_load": "no LSE has load in the zone in the look-back days",
    "no_available_day": "no look-back day has the zone's load for every hour together with an LSE's load",
    "single_lse": (
        "only one LSE has load, which would hand it the whole zone; "
        "load PJM's zone load, or list the zone in single_lse_zones"
    ),
    "no_forecast": "no usable forecast for the day was issued by the bid close",
    "only_midatl_forecast": (
        "only the Mid-Atlantic total is forecast; load the zone's own, or set apportion_midatl"
    ),
}

ZONE_POSTINGS = Table(
    "zone_postings",
    "One row per zone and Operating Day with any load or forecast: whether it has limits, and if not, why",
    key=("operating_day", "zone"),
    columns=(
        OPERATING_DAY,
        ZONE,
        Column(
            "no_limit_reason", Type.TEXT, "Null if the zone has limits", True, choices=tuple(NO_LIMIT_REASONS)
        ).of("share_windows.no_share_reason", "peak_load_forecasts.peak_forecast_kw"),
        RULE_VERSION,
    ),
)

REFERENCE_POINTS = Table(
    "reference_points",
    "One row per LSE, zone and Operating Day: the Zonal Peak Demand Reference Point",
    key=_PAIR,
    columns=(
        OPERATING_DAY,
        LSE.of("recent_load_shares.lse", "contracts.lse"),
        ZONE.of("recent_load_shares.zone", "contracts.zone"),
        *RECENT_LOAD_SHARES.carried(*_SHARE),
        *PEAK_LOAD_FORECASTS.carried(
            "peak_forecast_kw",
            "forecast_issued_at",
            "posting_time",
            "issued_peak_kw",
            "apportion_zone_kw",
            "apportion_region_kw",
        ),
        Column(
            "reference_point_kw", Type.KW, "Share x forecast, rounded down here for reading", minimum=0
        ).of(
            "recent_load_shares.lse_load_kw",
            "recent_load_shares.zone_load_kw",
            "peak_load_forecasts.issued_peak_kw",
        ),
        _FLAGS.of("share_windows.flags", "peak_load_forecasts.flags"),
        RULE_VERSION,
    ),
)

_POINT = "reference_points.reference_point_kw"

DEMAND_BID_LIMITS = Table(
    "demand_bid_limits",
    "One row per LSE, zone and Operating Day: the computed Demand Bid Limit",
    key=_PAIR,
    columns=(
        *REFERENCE_POINTS.carried(*_PAIR, "load_share", "peak_forecast_kw", "reference_point_kw"),
        Column("limit_kw", Type.KW, "The greater of the two branches, rounded down once", minimum=0).of(
            _POINT
        ),
        Column("branch", Type.TEXT, "Which branch won", choices=("multiplier", "adder")).of(_POINT),
        *REFERENCE_POINTS.carried("flags"),
        Column("multiplier_micros", Type.MICROS, "The multiplier in force"),
        Column("adder_kw", Type.KW, "The adder in force"),
        Column("multiplied_kw", Type.KW, "Reference point x multiplier").of(_POINT),
        Column("added_kw", Type.KW, "Reference point + adder").of(_POINT),
        *REFERENCE_POINTS.carried(
            "basis", "share_hour", "lse_load_kw", "zone_load_kw", "forecast_issued_at", "posting_time"
        ),
        RULE_VERSION,
    ),
    view="computed_limits",
)

_POSTING = (
    Column("limits_revision", Type.INTEGER, "The revision of the computed limits that the row is from"),
    Column("posted_at", Type.TIME, "When it was posted"),
    Column("posted_by", Type.TEXT, "Who posted it"),
    Column("repost_reason", Type.TEXT, "Why the day was posted again", nullable=True),
)

POSTED_LIMITS = Table(
    "posted_limits",
    "One row per LSE, zone and posted Operating Day: the limit on record",
    key=_PAIR,
    columns=(*DEMAND_BID_LIMITS.carried(), *_POSTING),
)

LIMITS_IN_FORCE = View(
    "demand_bid_limits",
    "One row per LSE, zone and Operating Day: the posted limit where the day is posted, else the newest",
    (
        *DEMAND_BID_LIMITS.columns,
        Column("is_posted", Type.BOOLEAN, "The limit is on record; otherwise it is provisional"),
        _POSTING[0],
        _POSTING[1].optional(),
    ),
)
