"""The log: one JSON file per commit, each holding the hash of the one before. Writing it is the commit."""

from datetime import date, datetime
from typing import Any, Literal

import msgspec
from msgspec import Struct

from warehouse.store.disk import DamagedError, Layout, sha256_of


class Part(Struct, frozen=True, omit_defaults=True):
    """One table's rows for one day. A part with no rows has no file."""

    table: str
    day: date | None
    rows: int
    sha256: str = ""
    # Counts a result's changes. An input's parts have none: they belong to their file.
    revision: int = 0
    # On an asset's findings alone: what the day was computed from, until when it holds, and errors found.
    fingerprint: str = ""
    valid_until: datetime | None = None
    errors: int = 0
    # The hash of the change from the revision before. With one, the whole file is kept only for a while.
    delta: str = ""


class Commit(Struct, kw_only=True, omit_defaults=True):
    action: Literal["load", "retract", "compute", "post", "receipt", "refuse", "restore"]
    # The newest commit that the writer had read: it fixes every input.
    read_commit: int = 0
    # The asset that was computed.
    stage: str = ""
    rule_version: str = ""
    run_id: str = ""
    as_of: datetime | None = None
    settings: dict[str, Any] = {}
    # Small, and copied into the index: a file's name and options, the checks that ran, who posted and why.
    detail: dict[str, Any] = {}
    # The revision or files of each table and day that an asset read.
    inputs: dict[str, dict[str, list[int]]] = {}
    parts: list[Part] = []
    # Who did it. Left empty, it becomes the login as it is committed. Release 1.0.0 recorded nobody.
    by: str = ""

    # Set as it is committed.
    number: int = 0
    committed_at: datetime | None = None
    # Whether the time came from BIDSCREEN_NOW. None in release 1.0.0's commits, which did not say.
    simulated: bool | None = None
    code_version: str = ""
    previous: str = ""


def encode(commit: Commit) -> bytes:
    return msgspec.json.format(msgspec.json.encode(commit), indent=1) + b"\n"


def read_commit(layout: Layout, number: int) -> tuple[Commit, str]:
    """The commit and the hash of its file."""
    path = layout.commit(number)
    try:
        content = path.read_bytes()
        return msgspec.json.decode(content, type=Commit), sha256_of(content)
    except FileNotFoundError:
        raise DamagedError(f"log/{path.name} was deleted") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise DamagedError(f"log/{path.name} was altered ({error})") from None
