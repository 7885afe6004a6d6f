"""Codes that people copy from paper. The recovery key is one of 24 characters, or about 118 bits."""

import re
import secrets

_ALPHABET = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # nothing that looks like something else
_PREFIX = "KEY"  # so that a passphrase is not taken for one


def plain_code(code: str) -> str:
    """Return a code without its case, spaces and punctuation, which nobody need remember."""
    return "".join(filter(str.isalnum, code.upper()))


def random_code(groups: int) -> str:
    """Return that many groups of four characters, joined by hyphens."""
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(groups))


def new_recovery_key() -> str:
    return f"{_PREFIX}-{random_code(6)}"


def is_recovery_key(secret: str) -> bool:
    """Return whether a secret has the form of one, in any case and with any spacing."""
    return re.fullmatch(f"{_PREFIX}[{_ALPHABET}]{{24}}", plain_code(secret)) is not None
