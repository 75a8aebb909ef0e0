"""Wraps a rendered tree to the width of a terminal."""

import re
import textwrap

_LEAD = re.compile(r"(?:(?:[│ ]  )*[├└]─ )?")
# A figure stays with its unit, a time with its date, and a citation or a command in one piece.
_UNBROKEN = re.compile(
    r"\d\.* MW|HE \d|\d{4}-\d\d-\d\d \d\d:\d\d(?::\d\d)? E[DS]T|"
    r"lines? \d|SHA-256 \w|\[[^\[\]]{,40}\]$|`[^`]{,40}`"
)
# Rendered text holds no control characters, so this one is free to stand for a space that must not break.
_GLUE = "\x00"
_LEAST_ROOM = 40


def folded(tree: str, width: int) -> str:
    lines = tree.removesuffix("\n").split("\n")
    leads = [match[0] if (match := _LEAD.match(line)) else "" for line in lines]
    result = []
    for line, lead, next_lead in zip(lines, leads, [*leads[1:], ""], strict=True):
        rails = lead.replace("├─ ", "│  ").replace("└─ ", "   ") + (
            "│ " if len(next_lead) > len(lead) else "  "
        )
        text = _UNBROKEN.sub(lambda match: match[0].replace(" ", _GLUE), line[len(lead) :])
        result += textwrap.wrap(
            text,
            max(width, len(lead) + _LEAST_ROOM),
            initial_indent=lead,
            subsequent_indent=rails,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join(result).replace(_GLUE, " ") + "\n"
