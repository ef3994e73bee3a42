"""Ed25519 keys, and the detached signature of a certificate.

The signature covers every byte of certificate.json, which holds the hashes of the other files.
Keys are PEM and the signature is raw, so OpenSSL can check it without somnobench.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ...adapters.errors import InputError

PASSPHRASE = "SOMNOBENCH_KEY_PASSPHRASE"  # the variable of the environment
_MOST_BYTES = 16_384
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)


@dataclass(frozen=True)
class PublicKey:
    key: Ed25519PublicKey

    @property
    def text(self) -> str:
        form = pem.PublicFormat.SubjectPublicKeyInfo
        return self.key.public_bytes(pem.Encoding.PEM, form).decode()

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the key's 32 bytes."""
        return hashlib.sha256(self.key.public_bytes_raw()).hexdigest()

    def signed(self, content: bytes, signature: bytes) -> bool:
        try:
            self.key.verify(signature, content)
        except InvalidSignature:
            return False
        return True


@dataclass(frozen=True)
class SigningKey:
    sign: Callable[[bytes], bytes]
    public: PublicKey


def new_key(file: str | PathLike[str]) -> tuple[Path, PublicKey]:
    """Write a private key that only its owner can read, and FILE.pub. Gives the latter."""
    path, key, passphrase = Path(file), Ed25519PrivateKey.generate(), _passphrase()
    public_path, public = Path(f"{path}.pub"), PublicKey(key.public_key())
    for each in (path, public_path):
        if os.path.lexists(each):
            raise InputError(
                "exists, and no key is ever replaced.", "Give the name of a new file.", str(each)
            )
    lock = pem.BestAvailableEncryption(passphrase) if passphrase else pem.NoEncryption()
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, lock))
    public_path.write_text(public.text, encoding="ascii", newline="\n")
    return public_path, public


def load_signing_key(file: str | PathLike[str]) -> SigningKey:
    content = _read(Path(file))
    locked = b"ENCRYPTED PRIVATE KEY" in content
    try:
        key = pem.load_pem_private_key(content, _passphrase() if locked else None)
    except _UNREADABLE:
        key = None
    if isinstance(key, Ed25519PrivateKey):
        return SigningKey(key.sign, PublicKey(key.public_key()))
    if locked and key is None:
        raise InputError("is locked.", f"Put its passphrase in {PASSPHRASE}.", str(file))
    raise InputError(
        "is no private Ed25519 key in PEM.",
        "Give the file that `somnobench keys new` wrote, not the one that ends in .pub.",
        str(file),
    )


def load_public_key(file: str | PathLike[str]) -> PublicKey:
    if key := public_key_in(_read(Path(file))):
        return key
    raise InputError(
        "is no public Ed25519 key in PEM.", "Give the signer's file that ends in .pub.", str(file)
    )


def public_key_in(content: bytes) -> PublicKey | None:
    try:
        key = pem.load_pem_public_key(content)
    except _UNREADABLE:
        return None
    return PublicKey(key) if isinstance(key, Ed25519PublicKey) else None


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError("is not a file.", "`somnobench keys new PATH` makes a key.", str(path))
    with path.open("rb") as stream:
        return stream.read(_MOST_BYTES)


def _passphrase() -> bytes | None:
    return os.fsencode(os.environ.get(PASSPHRASE, "")) or None
