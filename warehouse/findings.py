"""What the quality checks found."""

from warehouse.schema import OPERATING_DAY, ZONE, Column, Table, Type, View

_CHECK = (
    OPERATING_DAY,
    Column("asset", Type.TEXT, "The asset that was checked"),
    Column("check_name", Type.TEXT, "The check"),
    Column("severity", Type.TEXT, "An error withholds the zone and day", choices=("error", "warning")),
)

# Every asset commits this table for each day that it builds, rows or none, so the entry marks the build.
FINDINGS = Table(
    "findings",
    "One row per day, asset, check and zone that failed",
    key=("operating_day", "asset", "check_name", "zone"),
    columns=(
        *_CHECK,
        ZONE.optional("The zone concerned; null for the whole day"),
        Column("row_count", Type.INTEGER, "How many rows offend"),
        Column("message", Type.TEXT, "What is wrong"),
        Column("offending_rows", Type.TEXT, "The first of those rows, as a JSON array"),
    ),
)

QUALITY_RESULTS = View(
    "quality_results",
    "One row per day, asset and check",
    (
        *_CHECK,
        Column("passed", Type.BOOLEAN, "No row offends"),
        Column("details", Type.TEXT, "What is wrong, zone by zone, with the offending rows", nullable=True),
    ),
)
