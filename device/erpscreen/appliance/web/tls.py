"""The device's three certificates, each with its key in one file under tls/.

device.pem never changes, as programs pin its hash. Browsers are shown page.pem, which is renewed,
and which authority.pem signs.
"""

import ssl
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from erpscreen.appliance.system.fingerprints import fingerprint
from erpscreen.appliance.web import certificates
from erpscreen.appliance.web.addresses import lan_addresses, own_names
from erpscreen.appliance.web.certificates import VALID_BEFORE, Credential, Host
from erpscreen.errors import DeviceError
from erpscreen.filesystem import make_directory, write_atomically

_EARLIEST_DATE = datetime(2026, 1, 1, tzinfo=UTC)  # a clock that shows less is wrong
_RENEW_AFTER = timedelta(days=30)
_HANDSHAKE_RECORD = 22  # the first byte of a TLS record that holds a handshake
_ALPN_HTTP = b"\x08http/1.1"


def _hosts(names: Sequence[str] = ()) -> list[Host]:
    ascii_names = [name.lower() for name in (*own_names(), *names) if name.isascii()]
    return [*dict.fromkeys(ascii_names), IPv4Address("127.0.0.1"), *lan_addresses()]


def _create_if_missing(path: Path, make: Callable[[], Credential]) -> Path:
    if not path.exists():
        make_directory(path.parent)
        write_atomically(path, make().pem(), mode=0o600)
    return path


def certificate_file(root: Path) -> Path:
    """Return the path of the pinned certificate, making it on first use."""
    return _create_if_missing(
        root / "tls" / "device.pem", lambda: certificates.new_pinned_certificate(_hosts())
    )


def authority(root: Path, names: Sequence[str] = ()) -> Credential:
    """Return the device's certificate authority, making it on first use."""
    path = _create_if_missing(
        root / "tls" / "authority.pem", lambda: certificates.new_authority(_hosts(names))
    )
    try:
        return Credential.from_pem(path.read_bytes())
    except ValueError:
        raise DeviceError(
            f"{path} is damaged; restore a backup, or delete it and trust the device again."
        ) from None


def _ssl_context(path: Path, kind: type[ssl.SSLContext] = ssl.SSLContext) -> ssl.SSLContext:
    context = kind(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


class Tls:
    """The server's SSL context, and the renewal of the certificate that browsers get."""

    def __init__(self, root: Path, names: Sequence[str], now: datetime, *, is_sure: bool) -> None:
        self._path, self._names = root / "tls" / "page.pem", names
        self.authority = authority(root, names)
        self.fingerprint = fingerprint(certificate_file(root))
        self._page: Credential | None = None
        self.context = _ssl_context(certificate_file(root), _TwoCertificateContext)
        try:
            self._use_for_browsers(Credential.from_pem(self._path.read_bytes()))
        except (OSError, ValueError):
            self._page = None
        self.renew(now, is_sure=is_sure)

    def renew(self, now: datetime, *, is_sure: bool) -> None:
        """Issue a new certificate for browsers if the addresses or the date have moved on.

        `is_sure` says that `now` is confirmed. An unconfirmed date is believed only if it is so
        little ahead that the new certificate still covers the old one's date.
        """
        hosts = [host for host in _hosts(self._names) if self.authority.may_name(host)]
        page = self._page
        now = max(now, _EARLIEST_DATE)
        if page and page.certificate.issuer == self.authority.certificate.subject:
            issued_at = page.certificate.not_valid_before_utc + VALID_BEFORE
            if not (is_sure or issued_at <= now <= issued_at + VALID_BEFORE):
                now = issued_at
            if abs(now - issued_at) < _RENEW_AFTER and set(hosts) <= set(page.hosts):
                return
        page = certificates.new_browser_certificate(self.authority, hosts, now)
        write_atomically(self._path, page.pem(), mode=0o600)
        self._use_for_browsers(page)

    def _use_for_browsers(self, page: Credential) -> None:
        assert isinstance(self.context, _TwoCertificateContext)
        self.context.for_browsers, self._page = _ssl_context(self._path), page


class _PeekingConnection(ssl.SSLObject):
    """A connection that peeks at the ClientHello to choose its certificate.

    Browsers offer HTTP versions there (ALPN), and `erpscreen-train push` offers none. Python has no
    hook that sees that offer before the certificate is chosen.
    """

    unread: ssl.MemoryBIO | None = None

    def do_handshake(self) -> None:
        if self.unread is not None:
            hello = self.unread.read()
            self.unread.write(hello)
            # A record's 5-byte header ends with the length of the rest.
            is_whole = len(hello) >= 5 + int.from_bytes(hello[3:5])
            if not hello or (hello[0] == _HANDSHAKE_RECORD and not is_whole):
                raise ssl.SSLWantReadError
            self.unread = None
            if _ALPN_HTTP in hello and isinstance(self.context, _TwoCertificateContext):
                self.context = self.context.for_browsers
        super().do_handshake()


class _TwoCertificateContext(ssl.SSLContext):
    """A context that presents the pinned certificate, but hands browsers to `for_browsers`."""

    sslobject_class = _PeekingConnection
    for_browsers: ssl.SSLContext

    def wrap_bio(self, incoming: ssl.MemoryBIO, *arguments: Any, **options: Any) -> ssl.SSLObject:
        connection = super().wrap_bio(incoming, *arguments, **options)
        assert isinstance(connection, _PeekingConnection)
        connection.unread = incoming
        return connection
