"""The fingerprint by which a person or a program recognises a certificate."""

import hashlib
import ssl
from pathlib import Path


def fingerprint(path: Path) -> str:
    """Return the SHA-256 of the certificate in a PEM file."""
    text = path.read_text()
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(text[text.index(ssl.PEM_HEADER) :])).hexdigest()


def format_fingerprint(fingerprint: str) -> str:
    """Return the fingerprint as tablets show it: pairs of upper-case digits, with spaces."""
    return bytes.fromhex(fingerprint).hex(" ").upper()
