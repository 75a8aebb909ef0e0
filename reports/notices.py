"""What an LSE is told when its file is refused, or its exception is decided."""

import re
from collections.abc import Mapping
from typing import Any

from reports.rows import as_lines
from reports.wording import eastern

DECISION_COLUMNS = (
    "lse", "zone", "operating_day", "request_id", "status", "requested_kw", "approved_kw", "decided_at",
    "decision_note",
)  # fmt: skip


def for_a_sender(refusal: str) -> str:
    """A refusal may advise an option of the command line, which an upload cannot carry."""
    option = re.search(r"\s(--[a-z-]+)", refusal)
    advice = "is for the command line. To send the file here, change the file itself to the same effect."
    return f"{refusal}\n{option[1]} {advice}" if option else refusal


def refusal_text(refusal: Mapping[str, Any]) -> str:
    file = refusal["file"]
    return as_lines(
        [
            f"Refused: {file['name']}, sent by {refusal['lse']} at {eastern(refusal['submitted_at'])}",
            f"SHA-256 {file['sha256'] or 'unknown'}",
            "Nothing in it was screened, and what stood before still stands. Fix it and send it again.",
            "",
            *for_a_sender(refusal["message"]).splitlines(),
        ]
    )


def decision_text(row: Mapping[str, Any]) -> str:
    when = f" {eastern(row['decided_at'])}" if row["decided_at"] else ""
    outcome = (
        f"Approved{when}: {row['approved_mw']:,} MW. It counts for bids made from then on, so send again any "
        "that were rejected."
        if row["status"] == "approved"
        else f"Denied{when}. Your limit is unchanged."
    )
    return as_lines(
        [
            f"Exception {row['request_id']} of {row['lse']}: {row['requested_mw']:,} MW in {row['zone']} "
            f"on {row['operating_day']}",
            outcome,
            *([f"Note: {row['decision_note']}"] if row["decision_note"] else []),
        ]
    )


def seal_text(signed_name: str, *, is_simulated: bool) -> str:
    """The end of every text file, which is not itself signed."""
    simulated = ["SIMULATED: the times here were set by BIDSCREEN_NOW, not by the clock."] * is_simulated
    return as_lines(["", *simulated, f"Keep {signed_name}: it is the signed copy."])
