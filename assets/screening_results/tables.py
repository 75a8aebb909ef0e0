"""The verdicts, the hours of those that were rejected, and the bids that stand after them."""

from assets.screening_results.reasons import REASONS
from intake.kinds.bids import RAW_BIDS
from warehouse.schema import FILE_ID, HOUR_START, OPERATING_DAY, PAIR, RULE_VERSION, Column, Table, Type, View

_BID = "raw_bids.bid_kw"
_LIMIT = "demand_bid_limits.limit_kw"

_SUBMISSION = Column(
    "submission_id",
    Type.TEXT,
    "As given; else its time, else its file's number. `rescreen` for a rescreening",
).of("raw_bids.submission_id")


SCREENING_RESULTS = Table(
    "screening_results",
    "One row per submission or rescreening, zone and Operating Day",
    key=(*PAIR, "sequence"),
    columns=(
        *RAW_BIDS.carried("operating_day", "lse", "zone"),
        _SUBMISSION,
        *RAW_BIDS.carried("submitted_at"),
        Column("status", Type.TEXT, "The verdict", choices=("accepted", "rejected")).of(_BID, _LIMIT),
        Column("reason", Type.TEXT, "Null when accepted", True, choices=tuple(REASONS)).of(
            _BID,
            _LIMIT,
            "raw_bids.submitted_at",
            "contracts.start_day",
            "voluntary_limits.voluntary_limit_kw",
        ),
        Column("peak_bid_kw", Type.KW, "Highest hourly total with the submission applied", minimum=0).of(
            _BID
        ),
        Column(
            "limit_kw", Type.KW, "The limit in force, exceptions included; null if none", True, minimum=0
        ).of(_LIMIT, "exceptions.approved_kw"),
        Column(
            "sequence", Type.INTEGER, "Its place among the LSE's verdicts in the zone and day", minimum=1
        ).of("raw_bids.submitted_at"),
        Column(
            "judged_at",
            Type.TIME,
            "Its own time, or the close if it has none; later if it waited behind a receipt",
        ).of("raw_bids.submitted_at"),
        Column("raises_total", Type.BOOLEAN, "It raises some hour's total").of(_BID),
        Column("posting_day", Type.DAY, "The day whose posting was in force", True).of(
            "demand_bid_limits.posting_time"
        ),
        Column("posted_limit_kw", Type.KW, "The LSE's row in that posting", True).of(_LIMIT),
        Column(
            "limit_source",
            Type.TEXT,
            "Where the limit is from",
            True,
            choices=("posting", "contract", "exception"),
        ).of(_LIMIT, "contracts.start_day", "exceptions.approved_kw"),
        Column("exception_id", Type.TEXT, "The highest exception approved by then", True).of(
            "exceptions.request_id"
        ),
        Column("exception_kw", Type.KW, "Its approved limit", True).of("exceptions.approved_kw"),
        Column("voluntary_limit_kw", Type.KW, "The member's own lowest limit", True).of(
            "voluntary_limits.voluntary_limit_kw"
        ),
        Column("file_ids", Type.INTEGER_LIST, "The files that hold the submission").of("raw_bids.file_id"),
        RULE_VERSION,
        Column(
            "posting_revision",
            Type.INTEGER,
            "The revision of the posting in force; 0 if it was not yet posted",
            True,
        ),
    ),
    view=None,
    stores_deltas=True,
)


REJECTED_HOURS = Table(
    "rejected_hours",
    "One row per rejected verdict and hour with a bid",
    key=("lse", "zone", "sequence", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        *SCREENING_RESULTS.carried("lse", "zone", "submission_id", "sequence", "reason"),
        Column("bid_kw", Type.KW, "The hour's total with the submission applied", minimum=1).of(_BID),
        Column("limit_kw", Type.KW, "The limit that was exceeded; null for other reasons", True).of(_LIMIT),
        Column("excess_kw", Type.KW, "How far the total is over it", minimum=0).of(_BID, _LIMIT),
        RULE_VERSION,
    ),
    stores_deltas=True,
)


ACCEPTED_BIDS = Table(
    "accepted_bids",
    "One row per LSE, location, hour, bid type and segment: the Demand Bids that stand",
    key=("lse", "zone", "location", "datetime_beginning_utc", "bid_type", "segment"),
    columns=(
        *RAW_BIDS.carried(
            "operating_day",
            "datetime_beginning_utc",
            "lse",
            "zone",
            "location",
            "bid_type",
            "segment",
            "price_micros",
        ),
        Column("bid_kw", Type.KW, "Volume of this segment alone", minimum=1).of(_BID),
        *RAW_BIDS.carried("real_time"),
        _SUBMISSION.meant("The submission that it came in"),
        FILE_ID.of("raw_bids.file_id"),
        *RAW_BIDS.carried("line"),
    ),
    stores_deltas=True,
)


VERDICTS = View(
    "screening_results",
    "One row per submission, zone and Operating Day, and per rescreening that cancelled bids",
    (
        *SCREENING_RESULTS.columns,
        Column("is_final", Type.BOOLEAN, "It was given in a receipt and cannot change"),
    ),
)
