"""The device's three certificates, each with its key in one file under tls/.

device.pem never changes, as programs pin its hash. Browsers are shown page.pem, which is renewed,
and which authority.pem signs.
"""

import hashlib
import ssl
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from erpscreen.appliance.web import certificates
from erpscreen.appliance.web.addresses import lan_addresses, own_names
from erpscreen.appliance.web.certificates import VALID_BEFORE, Credential, Host
from erpscreen.errors import DeviceError
from erpscreen.filesystem import make_directory, write_atomically

_EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)  # a clock that shows less is wrong
_RENEW_AFTER = timedelta(days=30)
_HANDSHAKE, _OFFERS_HTTP = 22, b"\x08http/1.1"


def _hosts(names: Sequence[str] = ()) -> list[Host]:
    named = [name.lower() for name in (*own_names(), *names) if name.isascii()]
    return [*dict.fromkeys(named), IPv4Address("127.0.0.1"), *lan_addresses()]


def _made_once(path: Path, make: Callable[[], Credential]) -> Path:
    if not path.exists():
        make_directory(path.parent)
        write_atomically(path, make().pem(), mode=0o600)
    return path


def certificate_file(root: Path) -> Path:
    return _made_once(root / "tls" / "device.pem", lambda: certificates.new_pinned(_hosts()))


def fingerprint(path: Path) -> str:
    text = path.read_text()
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(text[text.index(ssl.PEM_HEADER) :])).hexdigest()


def authority(root: Path, names: Sequence[str] = ()) -> Credential:
    path = _made_once(
        root / "tls" / "authority.pem", lambda: certificates.new_authority(_hosts(names))
    )
    try:
        return Credential.from_pem(path.read_bytes())
    except ValueError:
        raise DeviceError(
            f"{path} is damaged; restore a backup, or delete it and trust the device again."
        ) from None


def _context(path: Path, kind: type[ssl.SSLContext] = ssl.SSLContext) -> ssl.SSLContext:
    context = kind(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


class Tls:
    def __init__(self, root: Path, names: Sequence[str], now: datetime, *, is_sure: bool) -> None:
        self._path, self._names = root / "tls" / "page.pem", names
        self.authority = authority(root, names)
        self.fingerprint = fingerprint(certificate_file(root))
        self._page: Credential | None = None
        self.context = _context(certificate_file(root), _Chooser)
        try:
            self._show(Credential.from_pem(self._path.read_bytes()))
        except (OSError, ValueError):
            self._page = None
        self.renew(now, is_sure=is_sure)

    def renew(self, now: datetime, *, is_sure: bool) -> None:
        """If the addresses or the date have moved on. A date that nobody has confirmed is believed
        only if it is so little ahead that the new certificate still covers the old one's date."""
        hosts, page = list(filter(self.authority.may_name, _hosts(self._names))), self._page
        now = max(now, _EARLIEST)
        if page and page.certificate.issuer == self.authority.certificate.subject:
            made = page.certificate.not_valid_before_utc + VALID_BEFORE
            if not (is_sure or made <= now <= made + VALID_BEFORE):
                now = made
            if abs(now - made) < _RENEW_AFTER and set(hosts) <= set(page.hosts):
                return
        page = certificates.new_page(self.authority, hosts, now)
        write_atomically(self._path, page.pem(), mode=0o600)
        self._show(page)

    def _show(self, page: Credential) -> None:
        assert isinstance(self.context, _Chooser)
        self.context.for_browsers, self._page = _context(self._path), page


class _Connection(ssl.SSLObject):
    """Browsers offer HTTP versions in their first message, and `erpscreen-train push` offers none.
    Python has no hook that sees that offer before the certificate is chosen, so this looks ahead."""

    unread: ssl.MemoryBIO | None = None

    def do_handshake(self) -> None:
        if self.unread is not None:
            hello = self.unread.read()
            self.unread.write(hello)
            is_whole = len(hello) >= 5 + int.from_bytes(hello[3:5])
            if not hello or (hello[0] == _HANDSHAKE and not is_whole):
                raise ssl.SSLWantReadError
            self.unread = None
            if _OFFERS_HTTP in hello and isinstance(self.context, _Chooser):
                self.context = self.context.for_browsers
        super().do_handshake()


class _Chooser(ssl.SSLContext):
    sslobject_class = _Connection
    for_browsers: ssl.SSLContext

    def wrap_bio(self, incoming: ssl.MemoryBIO, *arguments: Any, **options: Any) -> ssl.SSLObject:
        connection = super().wrap_bio(incoming, *arguments, **options)
        assert isinstance(connection, _Connection)
        connection.unread = incoming
        return connection
