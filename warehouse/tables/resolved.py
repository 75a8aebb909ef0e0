"""Views that say which of the loaded files and rows count."""

from warehouse.schema import FILE_ID, OPERATING_DAY, Column, Type, View
from warehouse.tables.inputs import RAW_LSE_LOAD, RAW_ZONE_LOAD

LSE_LOAD = View(
    "lse_load", "One row per LSE, zone and hour: the reading that counts", (*RAW_LSE_LOAD.columns, FILE_ID)
)

AREA_LOAD = View(
    "area_load",
    "One row per zone, load area and hour: the readings that add up to the zone's load",
    (*RAW_ZONE_LOAD.columns, FILE_ID),
)

ZONE_LOAD = View(
    "zone_load",
    "One row per zone and hour for which zone load was loaded",
    (
        OPERATING_DAY,
        *RAW_LSE_LOAD.carried("datetime_beginning_utc", "zone"),
        RAW_ZONE_LOAD["load_kw"].meant("The sum of the zone's load areas, or else its own figure"),
    ),
)

FILES = View(
    "files",
    "One row per file that was loaded",
    (
        FILE_ID.meant("The file's number; a later file has a higher one"),
        Column("name", Type.TEXT, "Its name when it was loaded"),
        Column("kind", Type.TEXT, "What it holds"),
        Column("row_count", Type.INTEGER, "Rows stored"),
        Column("first_day", Type.DAY, "First Operating Day in it", nullable=True),
        Column("last_day", Type.DAY, "Last Operating Day in it", nullable=True),
        Column("loaded_at", Type.TIME, "When it was loaded"),
        Column("retracted_at", Type.TIME, "When it was withdrawn", nullable=True),
        Column("retraction_reason", Type.TEXT, "Why it was withdrawn", nullable=True),
        Column("options", Type.TEXT, "The options it was read with, as JSON"),
        Column("sha256", Type.TEXT, "Hash of its bytes, and its name in archive/"),
    ),
)

REVISIONS = View(
    "revisions",
    "One row per revision of a result table's day",
    (
        Column("table_name", Type.TEXT, "The table"),
        OPERATING_DAY,
        Column("revision", Type.INTEGER, "Counts the day's changes, from 1"),
        Column("is_current", Type.BOOLEAN, "It is the newest revision"),
        Column("row_count", Type.INTEGER, "Rows in it"),
        Column("commit_number", Type.INTEGER, "Its file in log/, which has its inputs and settings"),
        Column("committed_at", Type.TIME, "When it was stored"),
        Column("run_id", Type.TEXT, "The Dagster run that computed it", nullable=True),
        Column("sha256", Type.TEXT, "Hash of its Parquet file; null if it has no rows", nullable=True),
    ),
)
