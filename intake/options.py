"""The options that a file is loaded with. They are recorded in the log, so that it can be read again."""

from datetime import datetime
from typing import Any, Literal

import msgspec
from msgspec import Struct

from warehouse import clock


class Arrival(Struct, frozen=True):
    """When, and under what id, the inbox received a file. This overrides the file's own id and time."""

    submission_id: str
    at: datetime


class ReadOptions(Struct, frozen=True, kw_only=True, omit_defaults=True):
    kind: str | None = None
    # If any are given, columns that fit several kinds are read as one of these, and other kinds are refused.
    only_kinds: tuple[str, ...] = ()
    # These three fill in a column that the file lacks.
    zone: str | None = None
    lse: str | None = None
    market: Literal["day_ahead", "real_time"] | None = None
    # For numbers and times where the file does not settle it.
    unit: Literal["mw", "kw", "mwh", "kwh"] | None = None
    time_zone: str | None = None
    hours_in_order: bool = False
    # Each is "COLUMN=VALUE" or "COLUMN!=VALUE".
    where: tuple[str, ...] = ()
    add_up: tuple[str, ...] = ()
    areas_as_lses: bool = False
    # Each is "OLD=NEW". With nothing after the sign, the column is left out.
    columns: tuple[str, ...] = ()
    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["month-first", "day-first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    # For submissions that give no time of their own.
    submitted_at: datetime | None = None
    arrival: Arrival | None = None

    def label(self, name: str) -> str:
        """How messages name the file, or this part of it."""
        return name + "".join(f" [{part}]" for part in (self.member, self.sheet) if part)

    def filled(self) -> set[str]:
        """The fields that these options supply."""
        filled = {"zone": self.zone, "lse": self.lse, "market": self.market}
        return {name for name, value in filled.items() if value and value.strip()}

    def recorded(self) -> dict[str, Any]:
        """The options as plain JSON values, as the log stores them."""
        plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return plain

    @classmethod
    def from_log(cls, recorded: dict[str, Any]) -> "ReadOptions":
        return msgspec.convert(recorded, cls)


def sending_time(text: str | None) -> datetime | None:
    """The value of `--submitted-at`."""
    if text is None:
        return None
    return clock.now() if text.strip().lower() == "now" else clock.parse_time(text, "--submitted-at")
