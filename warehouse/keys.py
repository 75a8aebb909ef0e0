"""The signing key, and the public half of every key that the warehouse has signed with."""

import contextlib
import os
import re
import uuid
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from market.errors import InputError
from market.settings import Settings
from warehouse.store.disk import Layout

KEY_VARIABLE = "BIDSCREEN_SIGNING_KEY"
_PUBLIC_BLOCK = re.compile(rb"-----BEGIN PUBLIC KEY-----.*?-----END PUBLIC KEY-----", re.DOTALL)


def key_path(layout: Layout, settings: Settings) -> Path:
    if given := os.environ.get(KEY_VARIABLE):
        return Path(given).expanduser().absolute()
    return layout.home / Path(settings.signing_key or "keys/signing.pem").expanduser()


def signing_key(layout: Layout, settings: Settings) -> Ed25519PrivateKey:
    """The key, which is made if the warehouse has never had one."""
    path = key_path(layout, settings)
    has_signed = bool(known_keys(layout))
    if not path.exists():
        # A new key, made unasked, would fail for everyone who has pinned the old one.
        if has_signed:
            raise InputError(
                f"The signing key {path} is missing. Put it back, say where it is with {KEY_VARIABLE} or the "
                "setting signing_key, or make a new one with `bidscreen key replace`."
            )
        _write_new(path, may_replace=False)
    return _registered(layout, _read(path))


def replace_key(layout: Layout, settings: Settings) -> Ed25519PrivateKey:
    """Destroy the private key and make another. The old public key is kept, so its signatures still hold."""
    path = key_path(layout, settings)
    if path.exists():
        # Reading it also makes sure that a wrong setting destroys no other file.
        _registered(layout, _read(path))
    _write_new(path.resolve(), may_replace=True)
    return _registered(layout, _read(path))


def known_keys(layout: Layout) -> list[str]:
    return [key for path in sorted(layout.home.glob("keys/*.pub")) for key in public_keys_in(path)]


def public_key_of(key: Ed25519PrivateKey) -> str:
    """Its 32 bytes in hex, which is how documents and messages name a key."""
    return key.public_key().public_bytes_raw().hex()


def as_pem(public_key: str) -> str:
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
    return key.public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    ).decode()


def public_keys_in(path: Path) -> list[str]:
    try:
        keys = [
            serialization.load_pem_public_key(block) for block in _PUBLIC_BLOCK.findall(path.read_bytes())
        ]
    except (ValueError, UnsupportedAlgorithm):
        keys = []
    found = [key.public_bytes_raw().hex() for key in keys if isinstance(key, Ed25519PublicKey)]
    if not found:
        raise InputError(
            f"{path} holds no Ed25519 public key. The operator gets one from `bidscreen key show`."
        )
    return found


def _read(path: Path) -> Ed25519PrivateKey:
    with contextlib.suppress(ValueError, TypeError, UnsupportedAlgorithm):
        if isinstance(key := serialization.load_pem_private_key(path.read_bytes(), None), Ed25519PrivateKey):
            return key
    raise InputError(
        f"{path} is not an Ed25519 private key in PEM with no password. Restore it, or move it away."
    )


def _registered(layout: Layout, key: Ed25519PrivateKey) -> Ed25519PrivateKey:
    public = layout.home / "keys" / f"{public_key_of(key)}.pub"
    if not public.exists():
        layout.write(public, as_pem(public_key_of(key)).encode())
    return key


def _write_new(path: Path, *, may_replace: bool) -> None:
    content = Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if may_replace:
            draft.replace(path)
        else:
            # A link fails if another process was first, and then its key is the one.
            with contextlib.suppress(FileExistsError):
                path.hardlink_to(draft)
    finally:
        draft.unlink(missing_ok=True)
