"""Accounts, sessions, the set-up code and the push token."""

import hashlib
import hmac
import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from erpscreen.appliance.records.database import PUSH_TOKEN
from erpscreen.appliance.records.errors import NotFoundError
from erpscreen.appliance.records.store import Store
from erpscreen.errors import ErpscreenError, InputError
from erpscreen.filesystem import make_directory, write_atomically
from erpscreen.i18n import N_, lazy_ntr

Role = Literal["operator", "clinician", "administrator"]
ROLES: dict[Role, str] = {
    "operator": N_("Operator"),
    "clinician": N_("Clinician"),
    "administrator": N_("Administrator"),
}

IDLE_S, LIFETIME_S = 30 * 60, 12 * 3600
_SETUP_FILE = "setup-code"
_FREE_TRIES, _LONGEST_WAIT_S = 3, 900
_ALPHABET = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # nothing that looks like something else


class DeniedError(ErpscreenError):
    """Wrong credentials."""


class TooSoonError(ErpscreenError):
    """Too many wrong guesses."""


@dataclass
class Login:
    """One signed-in session. Its times are on the monotonic clock."""

    name: str
    role: Role
    csrf: str
    began_s: float
    seen_s: float
    is_practising: bool = False

    def set_practising(self, is_practising: bool) -> None:
        """Switch to or from practice. Pages that are still open can then change nothing."""
        self.is_practising, self.csrf = is_practising, secrets.token_urlsafe(32)

    @property
    def may_sign_off(self) -> bool:
        return self.role != "operator"


class _Failures(NamedTuple):
    """The wrong tries from one address, or for one name."""

    tries: int
    blocked_until_s: float


def setup_code(root: Path) -> str:
    """Return the one-time code that creates an administrator, making it if there is none.

    It lives in the data folder, so only someone who can read that can create one.
    """
    path = root / _SETUP_FILE
    if not path.exists():
        make_directory(root)
        groups = ("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(3))
        write_atomically(path, "-".join(groups).encode(), mode=0o600)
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


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Accounts:
    """The users, in the database, and their sessions, in memory.

    Sessions run on monotonic time: a restart ends them, but a wrong date does not.
    """

    def __init__(self, store: Store, now: Callable[[], float] = time.monotonic) -> None:
        self._store, self._database, self._now = store, store.database, now
        self._logins: dict[str, Login] = {}
        self._failures: dict[str, _Failures] = {}
        self._throttle_lock = threading.Lock()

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
        self._end_sessions(name)

    def remove_user(self, name: str) -> None:
        with self._database.transaction():
            if not self._database.change("DELETE FROM users WHERE name = ?", name).rowcount:
                raise NotFoundError("There is no such account.")
            self._require_an_administrator()
        self._end_sessions(name)

    def _require_an_administrator(self) -> None:
        if "administrator" not in self.users().values():
            raise InputError("That would leave no administrator; add one first.")

    def _end_sessions(self, name: str) -> None:
        self._logins = {
            digest: login
            for digest, login in list(self._logins.items())
            if login.name.lower() != name.lower()
        }

    def set_up(self, code: str, name: str, password: str, client: str) -> str:
        """Use up the set-up code to create an administrator, and return a session token."""
        path = self._store.root / _SETUP_FILE

        def is_right() -> bool:
            expected = path.read_text() if path.exists() else secrets.token_hex()
            typed = "".join(filter(str.isalnum, code.upper()))
            is_equal = hmac.compare_digest(_digest(typed), _digest(expected.replace("-", "")))
            if is_equal:
                path.unlink()
            return is_equal

        self._throttled_check(is_right, N_("That is not this device's set-up code."), client)
        self.save_user(name, "administrator", password)
        return self.open_session(name, "administrator")

    def sign_in(self, name: str, password: str, client: str) -> str:
        """Check the password and return a session token. `client` is the caller's address."""
        rows = self._database.rows("SELECT name, role, password FROM users WHERE name = ?", name)
        # An unknown name costs as much time as a known one.
        stored = rows[0]["password"] if rows else "scrypt$16384$8$5$00$"
        message = N_("The name or the password is wrong.")
        self._throttled_check(
            lambda: _matches(password, stored), message, client, f"name {name.lower()}"
        )
        return self.open_session(rows[0]["name"], rows[0]["role"])

    def _throttled_check(self, is_right: Callable[[], bool], message: str, *keys: str) -> None:
        """Raise DeniedError unless `is_right()`, and TooSoonError while any of `keys` must wait.

        A key is an address or a name. From its third wrong try, each one doubles its wait. A right
        try clears only the last key.
        """
        with self._throttle_lock:
            now_s = self._now()
            self._failures = {
                key: failures
                for key, failures in self._failures.items()
                if now_s < failures.blocked_until_s + 3600
            }
            no_failures = _Failures(0, now_s)
            until_s = max(self._failures.get(key, no_failures).blocked_until_s for key in keys)
            wait_s = until_s - now_s
            if wait_s > 0:
                raise TooSoonError(
                    lazy_ntr(
                        "Too many wrong tries; wait {count} second.",
                        "Too many wrong tries; wait {count} seconds.",
                        math.ceil(wait_s),
                    )
                )
            if is_right():
                self._failures.pop(keys[-1], None)
                return
            for key in keys:
                tries = self._failures.get(key, no_failures).tries + 1
                wait_s = 0
                if tries >= _FREE_TRIES:
                    wait_s = min(_LONGEST_WAIT_S, 2 ** (tries - _FREE_TRIES + 1))
                self._failures[key] = _Failures(tries, self._now() + wait_s)
            raise DeniedError(message)

    def open_session(self, name: str, role: Role) -> str:
        """Start a session and return its token, which is the cookie's value."""
        token, now_s = secrets.token_urlsafe(32), self._now()
        unexpired = {
            digest: login
            for digest, login in list(self._logins.items())
            if now_s < login.began_s + LIFETIME_S
        }
        new_login = Login(name, role, secrets.token_urlsafe(32), now_s, now_s)
        self._logins = unexpired | {_digest(token): new_login}
        return token

    def login(self, token: str) -> Login | None:
        """Return the token's session and mark it active, or None if it is unknown or expired."""
        login, now_s = self._logins.get(_digest(token)), self._now()
        if login is None or now_s > min(login.seen_s + IDLE_S, login.began_s + LIFETIME_S):
            return None
        login.seen_s = now_s
        return login

    def is_anyone_practising(self) -> bool:
        now_s = self._now()
        logins = list(self._logins.values())
        return any(login.is_practising and now_s < login.seen_s + IDLE_S for login in logins)

    def sign_out(self, token: str) -> None:
        self._logins.pop(_digest(token), None)

    def new_push_token(self) -> str:
        """Return a new token for pushing models, replacing any other. Only its hash is stored."""
        token = secrets.token_hex(24)
        self._database.put(PUSH_TOKEN, _digest(token))
        return token

    def is_push_token(self, token: str) -> bool:
        return hmac.compare_digest(_digest(token), self._database.get(PUSH_TOKEN) or "")
