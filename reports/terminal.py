"""Makes a table fit the terminal, by wrapping and never by cutting a value short."""

import os
import shutil
import sys
import textwrap

Cells = list[list[str]]

# Between two columns, and the least that tabulate adds to a heading.
_GAP = 2
_NARROWEST_TEXT = 12


def terminal_width() -> int:
    """0 if the output goes to a file or a pipe and COLUMNS is not set."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() or os.environ.get("COLUMNS") else 0


def fit_columns(
    names: list[str], cells: Cells, is_number: list[bool], width: int
) -> tuple[list[str], Cells] | None:
    """Wraps the headings and then the widest text. None if that is not enough."""
    longest = [max(map(len, column)) for column in zip(*cells, strict=True)]
    room = width - _GAP * (len(names) - 1)
    if sum(max(size, len(name) + _GAP) for size, name in zip(longest, names, strict=True)) <= room:
        return names, cells
    least = [max(map(len, name.replace("_", "_ ").split() or [""])) + _GAP for name in names]
    widths = [max(pair) for pair in zip(longest, least, strict=True)]
    while sum(widths) > room:
        wide = [
            i for i, size in enumerate(widths) if not is_number[i] and size > max(_NARROWEST_TEXT, least[i])
        ]
        if not wide:
            return None
        widths[max(wide, key=widths.__getitem__)] -= 1
    headings = [_wrapped(name, size - _GAP) for name, size in zip(names, widths, strict=True)]
    return headings, [[_wrapped(*cell) for cell in zip(row, widths, strict=True)] for row in cells]


def as_blocks(names: list[str], cells: Cells, width: int) -> str:
    """Each row as a block of names and values."""
    indent = max(map(len, names)) + _GAP
    blocks = (
        "\n".join(
            textwrap.fill(f"{name:<{indent}}{value}", width, subsequent_indent=" " * min(indent, width // 2))
            for name, value in zip(names, row, strict=True)
        )
        for row in cells
    )
    return "\n\n".join(blocks) + "\n"


def _wrapped(text: str, width: int) -> str:
    """Breaks after a space, comma, hyphen or underscore where it can."""
    lines: list[str] = []
    while len(text) > width:
        cut = max(text.rfind(mark, 0, width) for mark in " ,-_") + 1 or width
        lines, text = [*lines, text[:cut].rstrip()], text[cut:]
    return "\n".join([*lines, text])
