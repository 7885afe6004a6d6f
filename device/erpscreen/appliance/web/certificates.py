"""Make certificates. Nothing here reads a clock or a file."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address, IPv4Network
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

Host = str | IPv4Address

# Apple's devices refuse a server's certificate that is valid for more than 825 days.
VALID_BEFORE, VALID_AFTER = timedelta(days=180), timedelta(days=640)
_ALWAYS = datetime(2025, 1, 1, tzinfo=UTC), datetime(2125, 1, 1, tzinfo=UTC)
_PRIVATE = ("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "169.254.0.0/16", "127.0.0.0/8")
_SERVER = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])


@dataclass(frozen=True)
class Credential:
    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate

    @classmethod
    def from_pem(cls, content: bytes) -> Self:
        key = serialization.load_pem_private_key(content, None)
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise ValueError("not a key that erpscreen made")
        return cls(key, x509.load_pem_x509_certificate(content))

    def pem(self) -> bytes:
        pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
        private = self.key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
        return private + self.certificate.public_bytes(pem)

    def der(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.DER)

    @property
    def fingerprint(self) -> str:
        return self.certificate.fingerprint(hashes.SHA256()).hex()

    @property
    def hosts(self) -> list[Host]:
        names = self.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return [name.value for name in names.value]

    def may_name(self, host: Host) -> bool:
        """Of an authority."""
        limits = self.certificate.extensions.get_extension_for_class(x509.NameConstraints).value
        allowed = [subtree.value for subtree in limits.permitted_subtrees or ()]
        if isinstance(host, str):
            return any(f".{host}".endswith(f".{name}") for name in allowed if isinstance(name, str))
        return any(host in network for network in allowed if isinstance(network, IPv4Network))


def _make(
    name: str,
    dates: tuple[datetime, datetime],
    critical: Sequence[x509.ExtensionType],
    others: Sequence[x509.ExtensionType],
    issuer: Credential | None = None,
) -> Credential:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signer, signed_by = (issuer.key, issuer.certificate.subject) if issuer else (key, subject)
    builder = x509.CertificateBuilder(
        signed_by, subject, key.public_key(), x509.random_serial_number()
    )
    builder = builder.not_valid_before(dates[0]).not_valid_after(dates[1])
    for extension in (
        *critical,
        *others,
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
    ):
        builder = builder.add_extension(extension, critical=extension in critical)
    return Credential(key, builder.sign(signer, hashes.SHA256()))


def _usage(*, authority: bool) -> x509.KeyUsage:
    unused = ("content_commitment", "key_encipherment", "data_encipherment", "key_agreement")
    return x509.KeyUsage(
        digital_signature=not authority,
        key_cert_sign=authority,
        crl_sign=authority,
        **dict.fromkeys((*unused, "encipher_only", "decipher_only"), False),
    )


def _named(hosts: Sequence[Host]) -> x509.SubjectAlternativeName:
    return x509.SubjectAlternativeName(
        [x509.DNSName(host) if isinstance(host, str) else x509.IPAddress(host) for host in hosts]
    )


def new_pinned(hosts: Sequence[Host]) -> Credential:
    """For programs that know the device by this certificate's hash, so it never expires."""
    return _make("erpscreen", _ALWAYS, [], [_named(hosts), _SERVER])


def new_authority(hosts: Sequence[Host]) -> Credential:
    """What a tablet trusts. It can vouch only for these hosts, .local names and private addresses,
    so that its key, if stolen, cannot pass for a site on the internet."""
    # A bare host name such as "box" would also allow every name under that top-level domain.
    names = {"local", "localhost", *(h for h in hosts if isinstance(h, str) and "." in h)}
    networks = {IPv4Network(a) for a in (*_PRIVATE, *(h for h in hosts if not isinstance(h, str)))}
    allowed = [*map(x509.DNSName, sorted(names)), *map(x509.IPAddress, sorted(networks))]
    limits = x509.BasicConstraints(True, 0), x509.NameConstraints(allowed, None)
    name = f"erpscreen {secrets.token_hex(3)}"
    return _make(name, _ALWAYS, [*limits, _usage(authority=True)], [_SERVER])


def new_page(authority: Credential, hosts: Sequence[Host], now: datetime) -> Credential:
    """What a browser is shown. It begins well before `now`, in case a clock is wrong."""
    dates = now - VALID_BEFORE, now + VALID_AFTER
    critical = x509.BasicConstraints(False, None), _usage(authority=False)
    return _make("erpscreen page", dates, critical, [_named(hosts), _SERVER], authority)
