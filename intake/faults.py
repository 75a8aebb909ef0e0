"""Collects a file's faults, which refuse it, and its warnings, so that one message can list them all."""

import difflib
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from intake.bounds import FAULTS_LISTED
from market.errors import InputError


class CellError(InputError):
    """A value that cannot be read. The code that catches this adds the line and column."""

    def __init__(self, cause: str, fix: str, column: str | None = None) -> None:
        super().__init__(f"{cause[0].upper()}{cause[1:]}. {fix}")
        self.cause = cause
        self.fix = fix
        self.column = column


@dataclass(frozen=True)
class Fault:
    cause: str
    fix: str
    line: int | None = None
    column: str | None = None
    rows: int = 1
    line_noun: str = "line"

    def __str__(self) -> str:
        where = ((self.line_noun, self.line), ("column", self.column))
        place = ", ".join(f"{noun} {value}" for noun, value in where if value)
        others = f" (and {self.rows - 1:,} more like it)" if self.rows > 1 else ""
        return f"{place}{': ' if place else ''}{self.cause}{others}. {self.fix}"


class RefusedFileError(InputError):
    def __init__(self, name: str, faults: Iterable[Fault]) -> None:
        self.name = name
        self.faults = sorted(faults, key=lambda fault: fault.line or 0)
        listed = [f"  {fault}" for fault in self.faults[:FAULTS_LISTED]]
        more = ["  There are more faults; fix these first."] * (len(self.faults) > FAULTS_LISTED)
        super().__init__("\n".join([f"{name} was refused:", *listed, *more]))


class NoTableError(RefusedFileError):
    """The file or sheet holds no known table, as with a sheet of notes."""


class Problems:
    """One file's faults and warnings. Repeats of the same message are counted, not listed again."""

    def __init__(self, name: str) -> None:
        self.name = name
        # What messages call a line in this format: "line", "row" or "record".
        self.line_noun = "line"
        # What the file says outside its table, as in titles and footers, each with its line.
        self.notes: list[tuple[str, int | None]] = []
        self._faults: dict[tuple[str, str | None], Fault] = {}
        self._warnings: dict[str, tuple[int | None, int]] = {}

    def fault(
        self, cause: str, fix: str, line: int | None = None, column: str | None = None, rows: int = 1
    ) -> None:
        if known := self._faults.get((cause, column)):
            line, rows = min(known.line or 0, line or 0) or None, known.rows + rows
        self._faults[cause, column] = Fault(cause, fix, line, column, rows, self.line_noun)

    def refuse(self, cause: str, fix: str, line: int | None = None, column: str | None = None) -> NoReturn:
        self.fault(cause, fix, line, column)
        raise RefusedFileError(self.name, self._faults.values())

    def refuse_as_no_table(self, cause: str, fix: str, line: int | None = None) -> NoReturn:
        raise NoTableError(self.name, [Fault(cause, fix, line)])

    def fault_rows(self, rows: pl.DataFrame, cause: str, fix: str, column: str | None = None) -> None:
        """Report one fault for all these rows, if any. Braces in `cause` are filled from the first."""
        if rows.height:
            first = rows.row(rows["line"].arg_min() or 0, named=True)
            self.fault(cause.format_map(first), fix, first["line"], column, rows.height)

    def warn(self, text: str, line: int | None = None, rows: int = 1) -> None:
        first, known = self._warnings.get(text, (line, 0))
        self._warnings[text] = (min(first, line) if first and line else None, known + rows)

    def warn_rows(self, rows: pl.DataFrame, text: str) -> None:
        if rows.height:
            self.warn(text, rows.select(pl.col("line").min()).item(), rows.height)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{text} ({self.line_noun} {line}{f' and {rows - 1:,} more' if rows > 1 else ''})."
            if line
            else f"{text}."
            for text, (line, rows) in self._warnings.items()
        ]

    @property
    def has_faults(self) -> bool:
        return bool(self._faults)

    @property
    def is_full(self) -> bool:
        return len(self._faults) > FAULTS_LISTED

    def refuse_if_faulty(self) -> None:
        if self._faults:
            raise RefusedFileError(self.name, self._faults.values())


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def argument(text: str, *, is_quoted: bool = False) -> str:
    """A user's text as it is typed on a command line."""
    if re.search(r'["$`\\]', text):
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w=./-]+", text) and not is_quoted else f'"{text}"'


def nearest(text: str, names: Iterable[str]) -> str:
    """A sentence that offers the most similar names, followed by a space; empty if there is none."""
    spellings = {name.upper(): name for name in names}
    near = difflib.get_close_matches(text.upper()[:60], spellings, n=3, cutoff=0.5)
    return f"Did you mean {' or '.join(spellings[name] for name in near)}? " if near else ""
