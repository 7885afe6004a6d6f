"""Who is signed in. Sessions run on monotonic time: a restart ends them, but a wrong date does not."""

import hashlib
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from erpscreen.appliance.web.throttle import Throttle

Role = Literal["operator", "clinician", "administrator"]
IDLE_S, LIFETIME_S = 30 * 60, 12 * 3600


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


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Sessions:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now, self.throttle = now, Throttle(now)
        self._logins: dict[str, Login] = {}

    def open_session(self, name: str, role: Role) -> str:
        """Start a session and return its token, which is the cookie's value."""
        token, now_s = secrets.token_urlsafe(32), self._now()
        unexpired = {
            digest: login
            for digest, login in list(self._logins.items())
            if now_s < login.began_s + LIFETIME_S
        }
        new_login = Login(name, role, secrets.token_urlsafe(32), now_s, now_s)
        self._logins = unexpired | {digest_of(token): new_login}
        return token

    def login(self, token: str) -> Login | None:
        """Return the token's session and mark it active, or None if it is unknown or expired."""
        login, now_s = self._logins.get(digest_of(token)), self._now()
        if login is None or now_s > min(login.seen_s + IDLE_S, login.began_s + LIFETIME_S):
            return None
        login.seen_s = now_s
        return login

    def is_anyone_practising(self) -> bool:
        now_s = self._now()
        logins = list(self._logins.values())
        return any(login.is_practising and now_s < login.seen_s + IDLE_S for login in logins)

    def sign_out(self, token: str) -> None:
        self._logins.pop(digest_of(token), None)

    def end_sessions(self, name: str) -> None:
        self._logins = {
            digest: login
            for digest, login in list(self._logins.items())
            if login.name.lower() != name.lower()
        }
