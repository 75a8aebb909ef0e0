"""A file's format, from its first bytes. Names and extensions count for nothing."""

import zipfile
from enum import Enum
from pathlib import Path

from intake.faults import Problems
from intake.formats.packing import opened_zip


class Format(Enum):
    TEXT = "text"
    GZIP = "gzip"
    ZIP = "zip"
    WORKBOOK = "workbook"
    PARQUET = "Parquet"
    DOCUMENT = "a PDF, a picture or an Office document"


_SIGNATURES = {
    Format.GZIP: (b"\x1f\x8b",),
    Format.ZIP: (b"PK\x03\x04", b"PK\x05\x06"),
    Format.WORKBOOK: (b"\xd0\xcf\x11\xe0",),
    Format.PARQUET: (b"PAR1",),
    Format.DOCUMENT: (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_TAR_MARK = slice(257, 263)


def format_of(path: Path, problems: Problems) -> Format:
    with path.open("rb") as file:
        start = file.read(512)
    found = next((found for found, marks in _SIGNATURES.items() if start.startswith(marks)), Format.TEXT)
    if start.startswith(_OTHER_ARCHIVES) or start[_TAR_MARK] in (b"ustar\0", b"ustar "):
        problems.refuse(
            "it is a tar, 7z, rar, bzip2, xz or zstd archive", "Unpack it, or pack it as zip or gzip."
        )
    if found is Format.ZIP:
        with opened_zip(path, problems) as archive:
            return _of_zip(archive)
    return found


def _of_zip(archive: zipfile.ZipFile) -> Format:
    """Tell a workbook or other Office document, which is also a zip, from a plain zip."""
    names = set(archive.namelist())
    if names & {"xl/workbook.xml", "xl/workbook.bin"} or {"mimetype", "content.xml"} <= names:
        return Format.WORKBOOK
    return Format.DOCUMENT if "[Content_Types].xml" in names else Format.ZIP
