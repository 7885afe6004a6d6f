"""Make signing keys, and sign bundles."""

import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file, write_atomically
from erpscreen.model import trust
from erpscreen.model.bundle import read_bundle_file, unpack

PASSPHRASE = "ERPSCREEN_KEY_PASSPHRASE"


def _passphrase() -> bytes | None:
    return os.environ.get(PASSPHRASE, "").encode() or None


def generate_key(path: Path) -> tuple[Path, str]:
    """Write a private key and its `.pub` file. Return the latter's path and the key's id."""
    public_path = path.with_suffix(".pub")
    if path.exists() or public_path.exists() or path == public_path:
        raise InputError(
            f"{path} or its .pub file is in the way; choose a new name that does not end in .pub."
        )
    key, secret = Ed25519PrivateKey.generate(), _passphrase()
    protection = (
        serialization.BestAvailableEncryption(secret) if secret else serialization.NoEncryption()
    )
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, protection
    )
    public = key.public_key().public_bytes_raw()
    write_atomically(path, pem, mode=0o600)
    write_atomically(public_path, f"ed25519:{public.hex()}\n".encode())
    return public_path, trust.key_id(public)


def sign_bundle(bundle: Path, key_path: Path, out: Path) -> str:
    """Write the bundle to `out`, signed in place of any earlier signature. Return the key's id."""
    check_file(key_path, 1 << 20)
    pem = key_path.read_bytes()
    try:
        key = serialization.load_pem_private_key(
            pem, _passphrase() if b"ENCRYPTED" in pem else None
        )
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(
            f"{key_path.name} is not a private key from keygen, or needs ${PASSPHRASE}."
        )
    payload = trust.unchecked_payload(read_bundle_file(bundle))
    _ = unpack(payload, bundle).ensemble  # never vouch for what does not load
    public = key.public_key().public_bytes_raw()
    write_atomically(out, trust.signed_envelope(payload, public, key.sign))
    return trust.key_id(public)
