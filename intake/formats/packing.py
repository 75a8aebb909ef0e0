"""Zip and gzip. What they hold is unpacked to scratch files under names of our own."""

import contextlib
import errno
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from intake import bounds
from intake.faults import Problems, nearest, quoted
from intake.formats.grid import Request
from intake.ordering import is_clutter, loading_order

_GET_AGAIN = "Get the file again."


@contextlib.contextmanager
def opened_zip(path: Path, problems: Problems) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except NotImplementedError:
        problems.refuse("it is packed by a method that cannot be read, such as Deflate64", "Unpack it first.")
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        ValueError,
        RuntimeError,
        OSError,
    ) as error:
        # A wrong offset shows as a failed seek. A full disk is no fault of the file's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        problems.refuse("it is a zip or workbook that is damaged or cut off", _GET_AGAIN)


def members(path: Path, request: Request) -> list[str]:
    """The names of the zip's files to read: all, or the one that the options name."""
    problems, wanted = request.problems, request.options.member
    with opened_zip(path, problems) as archive:
        files = [file for file in archive.infolist() if not file.is_dir() and not is_clutter(file.filename)]
    if len(files) > bounds.MEMBERS:
        problems.refuse(f"it holds over {bounds.MEMBERS:,} files", "Unpack it, and load the folder.")
    require_modest_growth(sum(file.file_size for file in files), path, problems)
    if any(file.flag_bits & 1 for file in files):
        problems.refuse("it needs a password", "Unpack it first.")
    names = [file.filename for file in files]
    if not names:
        problems.refuse_as_no_table("it is an empty zip", "Check the export.")
    if len(set(names)) < len(names):
        problems.refuse("two of its files have the same name", "Pack it again, with a name for each.")
    if wanted and wanted not in names:
        problems.refuse(f"it holds no file {quoted(wanted)}", f"{nearest(wanted, names)}Correct --member.")
    return [wanted] if wanted else sorted(names, key=loading_order)


def may_be_workbook(path: Path, request: Request) -> bool:
    with opened_zip(path, request.problems) as archive, archive.open(request.options.member or "") as member:
        return member.read(2) in (b"PK", b"\xd0\xcf")


def extracted(path: Path, request: Request) -> Path:
    with opened_zip(path, request.problems) as archive, archive.open(request.options.member or "") as member:
        return _unpacked(member, path, request)


def gunzipped(path: Path, request: Request) -> Path:
    try:
        with gzip.open(path) as content:
            return _unpacked(content, path, request)
    except (gzip.BadGzipFile, zlib.error, EOFError):
        request.problems.refuse("it is a gzip file that is damaged or cut off", _GET_AGAIN)


def require_modest_growth(size: int, packed: Path, problems: Problems) -> None:
    if size > bounds.FILE_BYTES:
        problems.refuse(f"it unpacks to over {bounds.size_in_words(bounds.FILE_BYTES)}", "Split it.")
    if size > max(bounds.ANY_RATIO_BYTES, bounds.PACKING_RATIO * packed.stat().st_size):
        problems.refuse(
            f"it unpacks to over {bounds.PACKING_RATIO} times its size", "If it is sound, unpack it first."
        )


def _unpacked(content: IO[bytes] | BufferedIOBase, packed: Path, request: Request) -> Path:
    target = request.scratch_file()
    with target.open("wb") as file:
        while block := content.read(4 * bounds.MEGABYTE):
            require_modest_growth(file.tell() + len(block), packed, request.problems)
            file.write(block)
    return target
