"""Accounts, the set-up code and the push token."""

import hashlib
import hmac
import secrets
import time
from collections.abc import Callable
from pathlib import Path

from erpscreen.appliance.records.database import PUSH_TOKEN
from erpscreen.appliance.records.errors import DeniedError, NotFoundError
from erpscreen.appliance.records.store import Store
from erpscreen.appliance.system.recovery_key import plain_code, random_code
from erpscreen.appliance.web.sessions import Role, Sessions, digest_of
from erpscreen.errors import InputError
from erpscreen.filesystem import make_directory, write_atomically
from erpscreen.i18n import N_

ROLES: dict[Role, str] = {
    "operator": N_("Nurse"),
    "clinician": N_("Clinician"),
    "administrator": N_("Administrator"),
}

_SETUP_FILE = "setup-code"


def setup_code(root: Path) -> str:
    """Return the one-time code that creates an administrator, making it if there is none.

    It lives in the data folder, so only someone who can read that can create one.
    """
    path = root / _SETUP_FILE
    if not path.exists():
        make_directory(root)
        write_atomically(path, random_code(3).encode(), mode=0o600)
    return path.read_text()


def _scrypt(password: str, salt: bytes, n: int = 1 << 14, r: int = 8, p: int = 5) -> str:
    """Return the password's hash as it is stored. The defaults are OWASP's for 16 MB.

    A Raspberry Pi can spare that much.
    """
    key = hashlib.scrypt(
        password.encode(errors="replace"), salt=salt, n=n, r=r, p=p, maxmem=1 << 28
    )
    return f"scrypt${n}${r}${p}${salt.hex()}${key.hex()}"


def _matches(password: str, stored: str) -> bool:
    _, n, r, p, salt, _ = stored.split("$")
    return hmac.compare_digest(
        _scrypt(password, bytes.fromhex(salt), int(n), int(r), int(p)), stored
    )


class Accounts(Sessions):
    """The users, in the database, and their sessions, in memory."""

    def __init__(self, store: Store, now: Callable[[], float] = time.monotonic) -> None:
        super().__init__(now)
        self._store, self._database = store, store.database

    def users(self) -> dict[str, Role]:
        rows = self._database.rows("SELECT name, role FROM users ORDER BY 1")
        return {row["name"]: row["role"] for row in rows}

    def save_user(self, name: str, role: Role, password: str) -> None:
        """Add an account, or replace one and end its sessions."""
        hashed = _scrypt(password, secrets.token_bytes(16))
        with self._database.transaction():
            self._database.change(
                "INSERT OR REPLACE INTO users VALUES (?, ?, ?)", name, role, hashed
            )
            self._require_an_administrator()
        self.end_sessions(name)

    def remove_user(self, name: str) -> None:
        with self._database.transaction():
            if not self._database.change("DELETE FROM users WHERE name = ?", name).rowcount:
                raise NotFoundError("There is no such account.")
            self._require_an_administrator()
        self.end_sessions(name)

    def _require_an_administrator(self) -> None:
        if "administrator" not in self.users().values():
            raise InputError("That would leave no administrator; add one first.")

    def set_up(self, code: str, name: str, password: str, client: str) -> str:
        """Use up the set-up code to create an administrator, and return a session token."""
        path = self._store.root / _SETUP_FILE
        with self.throttle.guess(client):
            expected = path.read_text() if path.exists() else secrets.token_hex()
            if not hmac.compare_digest(
                digest_of(plain_code(code)), digest_of(plain_code(expected))
            ):
                raise DeniedError("That is not this device's set-up code.")
            path.unlink()
        self.save_user(name, "administrator", password)
        return self.open_session(name, "administrator")

    def sign_in(self, name: str, password: str, client: str) -> str:
        """Check the password and return a session token. `client` is the caller's address."""
        rows = self._database.rows("SELECT name, role, password FROM users WHERE name = ?", name)
        # An unknown name costs as much time as a known one.
        stored = rows[0]["password"] if rows else "scrypt$16384$8$5$00$"
        with self.throttle.guess(client, f"name {name.lower()}"):
            if not _matches(password, stored):
                raise DeniedError("The name or the password is wrong.")
        return self.open_session(rows[0]["name"], rows[0]["role"])

    def new_push_token(self) -> str:
        """Return a new token for pushing models, replacing any other. Only its hash is stored."""
        token = secrets.token_hex(24)
        self._database.put(PUSH_TOKEN, digest_of(token))
        return token

    def is_push_token(self, token: str) -> bool:
        return hmac.compare_digest(digest_of(token), self._database.get(PUSH_TOKEN) or "")
