"""A script that opens a workbook under a memory limit, and prints how many cells each sheet spans.

The reader makes room for the whole rectangle that a sheet's cells span, and aborts if it cannot. So that
happens here, in a process of its own. Arguments: the workbook's path, and the limit in bytes.
"""

import contextlib
import sys
from pathlib import Path

import fastexcel


def main(path: Path, most_bytes: int) -> None:
    content = path.read_bytes()
    # Only Linux holds to such a limit. Elsewhere the caller still outlives an abort.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + most_bytes, in_use + most_bytes))
    book = fastexcel.read_excel(content)
    for name in book.sheet_names:
        # A chart has no cells. A damaged sheet is reported when it is read.
        with contextlib.suppress(fastexcel.FastExcelError):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            print(sheet.total_height * sheet.width, flush=True)
            sheet.__arrow_c_array__()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
