"""Each LSE's two folders, `inbox/NAME/` and `outbox/NAME/`, under one name."""

import re

from intake.names import lse_key, stored_lses
from warehouse.store import Snapshot
from warehouse.store.disk import sha256_of

_PLAIN_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9 _.-]{0,58}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)([. ].*)?", re.IGNORECASE)


def safe_name(text: str) -> str:
    """The text, if every system takes it as a file name; else its letters and a hash to keep it apart."""
    if _PLAIN_NAME.fullmatch(text) and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    letters = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    return f"{letters}~{sha256_of(text.encode())[:10]}"


def make_folders(snapshot: Snapshot) -> None:
    home = snapshot.layout.home
    for box in (home / "inbox", home / "outbox"):
        box.mkdir(exist_ok=True)
        for name in set(map(safe_name, stored_lses(snapshot).values())) - {own.name for own in box.iterdir()}:
            (box / name).mkdir(exist_ok=True)


def owner_of(folder: str, snapshot: Snapshot) -> str:
    """The LSE as it is stored. A folder may also bear its name in any spelling, or that of a new LSE."""
    lses = stored_lses(snapshot)
    by_folder = {safe_name(lse).casefold(): lse for lse in lses.values()}
    return by_folder.get(folder.casefold()) or lses.get(lse_key(folder), folder)


def others_named(text: str, snapshot: Snapshot, own: str | None = None) -> list[str]:
    """The LSEs, other than `own`, that a message names. A name of one or two letters cannot be told."""
    text = text.replace(own, " ") if own else text
    return [
        lse
        for lse in stored_lses(snapshot).values()
        if len(lse) > 2 and re.search(rf"(?<!\w)({re.escape(lse)}|{re.escape(lse.upper())})(?!\w)", text)
    ]
