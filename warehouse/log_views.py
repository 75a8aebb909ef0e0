"""Views of the log: the files that were loaded, and the revisions of each result."""

from warehouse.schema import FILE_ID, OPERATING_DAY, Column, Type, View, nullable

_UNRECORDED = "; null if release 1.0.0 did it"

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
        nullable("loaded_by", Type.TEXT, f"Who loaded it{_UNRECORDED}"),
        nullable("retracted_by", Type.TEXT, "Who withdrew it"),
        nullable("is_simulated", Type.BOOLEAN, f"Loaded or withdrawn under BIDSCREEN_NOW{_UNRECORDED}"),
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
        Column("sha256", Type.TEXT, "Hash of it as one Parquet file; null if it has no rows", nullable=True),
        nullable("committed_by", Type.TEXT, f"Who stored it{_UNRECORDED}"),
        nullable("is_simulated", Type.BOOLEAN, f"Stored under BIDSCREEN_NOW{_UNRECORDED}"),
    ),
)
