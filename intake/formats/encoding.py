"""Text in any usual encoding, as a UTF-8 file."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from intake.bounds import MEGABYTE
from intake.faults import quoted
from intake.formats.grid import Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAVE_AGAIN = "Save it as UTF-8, or name its encoding with --encoding."


def as_utf8(path: Path, request: Request) -> Path:
    """The path of a UTF-8 copy, or of the file itself if it is UTF-8. A byte-order mark may remain."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = _marked(start) or request.options.encoding or _declared(start)
    try:
        b"\n".decode(encoding or "utf-8", "ignore")
    except LookupError:
        request.problems.refuse(f"unknown encoding {quoted(encoding or '')}", "Use a name such as cp1252.")
    if encoding is None or codecs.lookup(encoding).name == "utf-8":
        if _is_utf8(path):
            return path
        if encoding is None:
            encoding = _code_page(path, request)
    target, line = request.scratch_file(), 1
    decoder = codecs.getincrementaldecoder(encoding)()
    with target.open("wb") as file:
        for block in _blocks(path):
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                line += block[: getattr(error, "start", 0)].count(b"\n")
                request.problems.refuse(f"it is not valid {encoding} text", _SAVE_AGAIN, line)
            line += text.count("\n")
            file.write(text.encode(errors="replace"))
    return target


def _marked(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    for name, high_bytes, low_bytes in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high_bytes.count(0) > len(high_bytes) * 0.8 and not low_bytes.count(0):
            return name
    return None


def _declared(start: bytes) -> str | None:
    """The encoding in an XML declaration. A UTF one is ignored: files often declare UTF-16 wrongly."""
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", start)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _blocks(path: Path) -> Iterator[bytes]:
    """Yield the file in blocks, and then an empty block to mark the end."""
    with path.open("rb") as file:
        yield from iter(lambda: file.read(4 * MEGABYTE), b"")
    yield b""


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in _blocks(path):
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block, final=not block)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(path: Path, request: Request) -> str:
    """Assume Windows-1252, and warn with a word from the file that shows whether the guess is right."""
    line, example = 1, None
    for block in _blocks(path):
        if b"\0" in block:
            request.problems.refuse("it is not text, nor any other known format", "Save it as CSV.")
        if utf8 := re.search(rb"[\xc3\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]", block):
            line += block.count(b"\n", 0, utf8.start())
            request.problems.refuse("it mixes UTF-8 with another encoding", _SAVE_AGAIN, line)
        if not example and (word := re.search(rb"[\w ]{0,20}[\x80-\xff][\w \x80-\xff]{0,20}", block)):
            example = word[0].decode("cp1252", "replace"), line + block.count(b"\n", 0, word.start())
        line += block.count(b"\n")
    if example:
        text = (
            f"It is not UTF-8 and was read as Windows-1252; if {quoted(example[0])} is wrong, use --encoding"
        )
        request.problems.warn(text, example[1])
    return "cp1252"
