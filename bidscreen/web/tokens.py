"""Tokens, one file each in `tokens/`. A file holds only the secret's hash, and is read at every request."""

import hmac
import re
import secrets
from datetime import datetime
from enum import StrEnum

import msgspec

from market.errors import InputError
from warehouse import clock
from warehouse.store.disk import Layout, sha256_of
from warehouse.store.home import login

_ID = "[0-9a-f]{8}"
_SECRET = re.compile(rf"bst_({_ID})_[0-9a-f]{{64}}")


class Role(StrEnum):
    LSE = "lse"
    AUDITOR = "auditor"
    OPERATOR = "operator"


class Token(msgspec.Struct, frozen=True, kw_only=True):
    token_id: str
    role: Role
    lse: str | None = None
    # Who holds it, for the operator's memory and for the log.
    name: str | None = None
    created_at: datetime
    created_by: str
    revoked_at: datetime | None = None
    sha256: str

    @property
    def signature(self) -> str:
        """Who the log says acted."""
        return f"{self.lse or self.role} (token {self.token_id}{f', {self.name}' if self.name else ''})"


def create(layout: Layout, role: Role, lse: str | None = None, name: str | None = None) -> tuple[Token, str]:
    """The token and its secret, which is stored nowhere."""
    while _read(layout, token_id := secrets.token_hex(4)):
        pass
    secret = f"bst_{token_id}_{secrets.token_hex(32)}"
    token = Token(
        token_id=token_id,
        role=role,
        lse=lse,
        name=name,
        created_at=clock.now(),
        created_by=login(),
        sha256=sha256_of(secret.encode()),
    )
    _write(layout, token)
    return token, secret


def revoke(layout: Layout, token_id: str) -> Token:
    if (token := _read(layout, token_id.strip().lower())) is None:
        # What was typed is not repeated: it may be the secret.
        raise InputError("No token has that id. `bidscreen token list` shows the ids.")
    token = msgspec.structs.replace(token, revoked_at=token.revoked_at or clock.now())
    _write(layout, token)
    return token


def every(layout: Layout) -> list[Token]:
    found = (_read(layout, path.stem) for path in (layout.home / "tokens").glob("*.json"))
    return sorted(filter(None, found), key=lambda token: token.created_at)


def active(layout: Layout, token_id: str) -> Token | None:
    token = _read(layout, token_id)
    return token if token and not token.revoked_at else None


def holding(layout: Layout, secret: str) -> Token | None:
    """The active token that has this secret."""
    match = _SECRET.fullmatch(secret.strip())
    token = active(layout, match[1]) if match else None
    return token if token and hmac.compare_digest(token.sha256, sha256_of(secret.strip().encode())) else None


def _read(layout: Layout, token_id: str) -> Token | None:
    if not re.fullmatch(_ID, token_id):
        return None
    try:
        token = msgspec.json.decode((layout.home / "tokens" / f"{token_id}.json").read_bytes(), type=Token)
    except (FileNotFoundError, msgspec.DecodeError):
        return None
    # An LSE's token with no LSE would be narrowed to nobody, and so see everybody.
    return token if (token.role is Role.LSE) == bool(token.lse) else None


def _write(layout: Layout, token: Token) -> None:
    layout.write(layout.home / "tokens" / f"{token.token_id}.json", msgspec.json.encode(token))
