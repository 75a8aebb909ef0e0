"""Signs documents with Ed25519, over a canonical form that survives being parsed and written again.

docs/auditor.md defines the form, so that anyone can test a signature without this code.
"""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from warehouse.keys import public_key_of, signing_key
from warehouse.store import Snapshot
from warehouse.store.log import read_commit

SIGNATURE = "signature"
_PREFIX = b"bidscreen signed document 1\n"
_LONGEST_NUMBER = 400


@dataclass(frozen=True)
class Signer:
    """Signs on behalf of one commit of the log."""

    key: Ed25519PrivateKey
    log_commit: int
    log_sha256: str
    is_simulated: bool

    @classmethod
    def of(cls, snapshot: Snapshot, number: int, *, is_simulated: bool = False) -> "Signer":
        """`is_simulated` says that something else that the document rests on had a simulated clock."""
        commit, sha256 = read_commit(snapshot.layout, number)
        key = signing_key(snapshot.layout, snapshot.settings)
        return cls(key, number, sha256, is_simulated or bool(commit.simulated))

    def json(self, kind: str, text: str) -> str:
        """A JSON object's text, with the signature's fields added at its end."""
        fields = self._fields(kind)
        fields[SIGNATURE] = self._signature(parse_json(text) | fields)
        added = json.dumps(fields, indent=2 if "\n" in text.strip() else None)
        return f"{text.rstrip().removesuffix('}').rstrip()},{added[1:]}\n"

    def csv(self, kind: str, text: str) -> str:
        """A CSV file's text, with the same fields as further columns of every row. No row, no signature."""
        fields = {name: str(value).lower() for name, value in self._fields(kind).items()}
        rows = [row | fields for row in parse_csv(text)]
        if not rows:
            return f"{text.rstrip()},{','.join(fields)},{SIGNATURE}\n"
        signature, signed = {SIGNATURE: self._signature({"rows": rows})}, io.StringIO()
        writer = csv.DictWriter(signed, [*rows[0], SIGNATURE], lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | signature for row in rows)
        return signed.getvalue()

    def _fields(self, kind: str) -> dict[str, Any]:
        return {
            "document": kind,
            "is_simulated": self.is_simulated,
            "log_commit": self.log_commit,
            "log_sha256": self.log_sha256,
            "public_key": public_key_of(self.key),
        }

    def _signature(self, content: Mapping[str, Any]) -> str:
        return self.key.sign(_PREFIX + canonical(content).encode()).hex()


def is_signed_by(public_key: str, signature: str, content: Mapping[str, Any]) -> bool:
    """`content` is the document without its signature."""
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
        key.verify(bytes.fromhex(signature), _PREFIX + canonical(content).encode())
    except (InvalidSignature, ValueError):
        return False
    return True


def canonical(value: Any) -> str:
    """JSON with sorted keys and no spaces, each number in its shortest exact decimal form."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{canonical(name)}:{canonical(value[name])}" for name in sorted(value)) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(canonical, value)) + "]"
    if isinstance(value, Decimal):
        if abs(value.adjusted()) > _LONGEST_NUMBER:
            raise ValueError("a number is out of range")
        digits = f"{value:f}" if value else "0"
        return digits.rstrip("0").removesuffix(".") if "." in digits else digits
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def parse_json(text: str) -> Any:
    """Numbers stay exact. A repeated key is refused, since readers disagree on which value counts."""
    return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)


def parse_csv(text: str) -> list[dict[str, str]]:
    header, *rows = (row for row in csv.reader(io.StringIO(text, newline="")) if row)
    return [_without_repeats(list(zip(header, row, strict=True))) for row in rows]


def _without_repeats(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError("a name is given twice")
    return named
