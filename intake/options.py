"""The options that a file is loaded with. They are recorded in the log, so that it can be read again."""

from datetime import datetime
from typing import Any, Literal

import msgspec
from msgspec import Struct


class Arrival(Struct, frozen=True):
    """When, and under what id, the inbox received a file. This overrides the file's own id and time."""

    submission_id: str
    at: datetime


class ReadOptions(Struct, frozen=True, kw_only=True, omit_defaults=True):
    kind: str | None = None
    # These two fill in a column that the file lacks.
    zone: str | None = None
    lse: str | None = None
    areas_as_lses: bool = False
    # Each is "OLD=NEW". With nothing after the sign, the column is left out.
    columns: tuple[str, ...] = ()
    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["month-first", "day-first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    arrival: Arrival | None = None

    def label(self, name: str) -> str:
        """How messages name the file, or this part of it."""
        return name + "".join(f" [{part}]" for part in (self.member, self.sheet) if part)

    def recorded(self) -> dict[str, Any]:
        """The options as plain JSON values, as the log stores them."""
        plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return plain

    @classmethod
    def from_log(cls, recorded: dict[str, Any]) -> "ReadOptions":
        return msgspec.convert(recorded, cls)
