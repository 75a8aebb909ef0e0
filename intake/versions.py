"""The versions of reading. `verify` reads a file again by the version that loaded it.

Every place where version 1 read a file otherwise tests `is_version_1`. What it refused needs no such test.
"""

# Increase this whenever a change makes the same bytes and options give different rows.
INTAKE_VERSION = "2"
INTAKE_CHANGES = {
    "2": "Units, time zones and the ends of intervals are read. Totals among the rows are left out. Rows "
    "that differ only in a column left out, unknown load areas under --zone, and approvals above the "
    "request are refused."
}
READABLE_VERSIONS = ("1", *INTAKE_CHANGES)
