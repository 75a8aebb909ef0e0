"""Size limits on input files. A year of the full market is about 400 MB of CSV, a tenth of the limit."""

MEGABYTE = 1 << 20

# Applies to the file as given, and again once it is unpacked.
FILE_BYTES = 4096 * MEGABYTE
# JSON, XML and workbooks, which are held in memory whole.
DOCUMENT_BYTES = 1024 * MEGABYTE
# Real tables compress about tenfold. The ratio is not limited below `ANY_RATIO_BYTES`.
PACKING_RATIO = 200
ANY_RATIO_BYTES = 64 * MEGABYTE
# A gzip inside a zip, and no deeper.
PACKING_DEPTH = 2
MEMBERS = 1000
LINE_BYTES = MEGABYTE
COLUMNS = 500
# Title lines above the header, and footer lines below the last row.
MARGIN_LINES = 50
# Levels of nesting in JSON and XML.
NESTING = 16
ROWS = 200_000_000
SHEET_CELLS = 40_000_000
# Past this, a sheet may span one cell for each byte of its unpacked workbook.
ANY_SPAN_CELLS = 2_000_000
# What opening a workbook may take, beside an allowance for its size.
WORKBOOK_MEMORY = 256 * MEGABYTE
# One block of hours, and all that the blocks of a file add.
BLOCK_HOURS = 745
FILLED_HOURS = 5_000_000
FAULTS_LISTED = 20


def size_in_words(size: int) -> str:
    return f"{size // MEGABYTE:,} MB"
