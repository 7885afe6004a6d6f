"""The recovery key: 24 characters, or about 118 bits, in groups that can be copied from paper."""

import re
import secrets

from erpscreen.appliance.system.card_file import plain_code

_ALPHABET = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # nothing that looks like something else
_PREFIX = "KEY"  # so that a passphrase is not taken for one


def random_code(groups: int) -> str:
    """Return that many groups of four characters, joined by hyphens."""
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(groups))


def new_recovery_key() -> str:
    return f"{_PREFIX}-{random_code(6)}"


def is_recovery_key(secret: str) -> bool:
    """Return whether a secret has the form of one, in any case and with any spacing."""
    return re.fullmatch(f"{_PREFIX}[{_ALPHABET}]{{24}}", plain_code(secret)) is not None
