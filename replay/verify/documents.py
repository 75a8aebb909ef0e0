"""Verifies a signed document: a receipt, a posting, an evidence file, a refusal or a decision."""

import csv
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec
import polars as pl

from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from market.errors import InputError
from replay.evidence.content import Evidence
from replay.verify.integrity import VerificationError
from warehouse import signing
from warehouse.keys import known_keys
from warehouse.public import public
from warehouse.schema import Table
from warehouse.store import Snapshot
from warehouse.store.log import read_commit

_CLAIMED = {
    RECEIPTS: ("lse", "zone", "submission_id", "status", "reason", "peak_bid_mw", "limit_mw"),
    POSTED_LIMITS: ("lse", "zone", "limit_mw"),
}


class Seal(msgspec.Struct):
    document: str
    is_simulated: bool
    log_commit: int
    log_sha256: str
    public_key: str
    signature: str


class Claim(NamedTuple):
    """A final verdict or a posted limit, by what a receipt or posting says of it."""

    table: Table
    day: date
    values: tuple[Any, ...]

    @property
    def fields(self) -> dict[str, Any]:
        return dict(zip(_CLAIMED[self.table], self.values, strict=True))


@dataclass(frozen=True)
class Document:
    name: str
    # Without its signature. A posting's is {"rows": [...]}.
    content: dict[str, Any]
    # None if it is unsigned.
    seal: Seal | None
    claims: list[Claim]
    evidence: Evidence | None = None


def read_document(name: str, text: str) -> Document:
    """Parses it. `require_signature` says whether it can be believed."""
    try:
        if text.lstrip().startswith("{"):
            return _from_json(name, text)
        rows = signing.parse_csv(text)
        seals = {msgspec.json.encode(_seal(row)) for row in rows}
        if not rows and "limit_mw" in text:
            return Document(name, {}, None, [])
        if len(seals) > 1:
            raise VerificationError(f"{name} was altered: its rows have different signatures")
        claims = [_claim(POSTED_LIMITS, row | {"lse": _unguarded(row["lse"])}) for row in rows]
        return Document(name, {"rows": list(map(_without_signature, rows))}, _seal(rows[0]), claims)
    except (
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        RecursionError,
        csv.Error,
        pl.exceptions.PolarsError,
    ):
        raise InputError(
            f"{name} is not a receipt, posting or evidence file, or has been damaged. "
            "Of a receipt, give the .json file: the .txt is only for reading."
        ) from None


def require_signature(document: Document, pinned: Collection[str] = ()) -> Seal:
    """`pinned` has the public keys that may have signed it. With none, any key may have."""
    seal = document.seal
    if seal is None:
        raise VerificationError(
            f"{document.name} is unsigned, like release 1.0.0's files, so by itself it proves nothing"
        )
    if not signing.is_signed_by(seal.public_key, seal.signature, document.content):
        raise VerificationError(f"{document.name} was altered: its signature does not match its content")
    if pinned and seal.public_key not in pinned:
        raise VerificationError(
            f"{document.name} was signed by the key {seal.public_key}, which is not pinned"
        )
    return seal


def require_in_log(document: Document, seal: Seal, snapshot: Snapshot, *, is_pinned: bool) -> None:
    """The log must still have the commit that was signed, and by then what the document says."""
    where, number = f"the warehouse in {snapshot.layout.home}", seal.log_commit
    is_own_key = seal.public_key in known_keys(snapshot.layout)
    if not is_own_key and not is_pinned:
        raise VerificationError(
            f"{document.name} was signed by the key {seal.public_key}, which {where} never used. "
            "If another warehouse issued it, add --no-warehouse"
        )
    if not 0 < number <= snapshot.number or read_commit(snapshot.layout, number)[1] != seal.log_sha256:
        now = "has another commit there" if number <= snapshot.number else f"ends at commit {snapshot.number}"
        doubt = "" if is_own_key else ". If another warehouse issued it, add --no-warehouse"
        raise VerificationError(
            f"the log was rolled back or rewritten: {document.name} was signed at commit {number}, "
            f"and {where} {now}{doubt}"
        )
    for claim in unheld_claims(document, snapshot.until(number)):
        raise VerificationError(f"{document.name} has a result for {claim.day} that {where} never gave")


def unheld_claims(document: Document, snapshot: Snapshot) -> Iterator[Claim]:
    held: set[Claim] = set()
    for table, day in {(claim.table, claim.day) for claim in document.claims}:
        entries = snapshot.parts_by_day(table).get(day, [])
        # The newest receipts have all the earlier ones; a posting may have been replaced.
        held.update(
            claims_in(table, snapshot.read_entries(table, entries[-1:] if table is RECEIPTS else entries))
        )
    return (claim for claim in document.claims if claim not in held)


def require_agreement(document: Document, evidence: Evidence) -> None:
    """What a receipt or posting says of the evidence's LSE, zone and day must be in the evidence."""
    about = (evidence.operating_day, evidence.lse, evidence.zone)
    own = [claim for claim in document.claims if (claim.day, *claim.values[:2]) == about]
    if not own:
        raise InputError(
            f"{document.name} has nothing for {about[1]} in {about[2]} on {about[0]}, as the evidence has."
        )
    limits = pl.DataFrame(
        [(limit.operating_day, *about[1:], limit.figures["limit_kw"]) for limit in evidence.limits],
        ["operating_day", "lse", "zone", "limit_kw"],
        orient="row",
    )
    if not {*own} <= {*claims_in(RECEIPTS, evidence.verdict_rows()), *claims_in(POSTED_LIMITS, limits)}:
        raise VerificationError(f"the evidence contradicts {document.name}")
    if not {file["sha256"] for file in document.content.get("files", ())} <= {
        f.sha256 for f in evidence.files
    }:
        raise VerificationError(f"the evidence lacks a bid file that {document.name} names")


def claims_in(table: Table, rows: pl.DataFrame) -> list[Claim]:
    found = public(rows).select("operating_day", *_CLAIMED[table]).rows()
    return [Claim(table, day, tuple(values)) for day, *values in found]


def _from_json(name: str, text: str) -> Document:
    fields = signing.parse_json(text)
    content, seal = _without_signature(fields), _seal(fields)
    if "screenings" in fields:
        evidence = msgspec.json.decode(text, type=Evidence)
        final = evidence.verdict_rows().filter(pl.col("receipted_at").is_not_null())
        return Document(name, content, seal, claims_in(RECEIPTS, final), evidence)
    own = {"lse": fields["lse"], "submission_id": fields.get("submission_id")}
    return Document(name, content, seal, [_claim(RECEIPTS, row | own) for row in fields.get("verdicts", ())])


def _claim(table: Table, row: dict[str, Any]) -> Claim:
    values = (
        Decimal(row[n]) if n.endswith("_mw") and row[n] is not None else row[n] for n in _CLAIMED[table]
    )
    return Claim(table, date.fromisoformat(row["operating_day"]), tuple(values))


def _seal(fields: dict[str, Any]) -> Seal | None:
    return msgspec.convert(fields, Seal, strict=False) if fields.get(signing.SIGNATURE) else None


def _without_signature(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name != signing.SIGNATURE}


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
