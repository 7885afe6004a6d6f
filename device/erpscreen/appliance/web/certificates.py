"""Make X.509 certificates. Nothing here reads a clock or a file."""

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
_PERMANENT_DATES = datetime(2025, 1, 1, tzinfo=UTC), datetime(2125, 1, 1, tzinfo=UTC)
_PRIVATE_NETWORKS = (
    "10.0.0.0/8",
    "172.16.0.0/12",
    "192.168.0.0/16",
    "169.254.0.0/16",
    "127.0.0.0/8",
)
_SERVER_AUTH = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])


@dataclass(frozen=True)
class Credential:
    """A certificate and its private key."""

    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate

    @classmethod
    def from_pem(cls, content: bytes) -> Self:
        key = serialization.load_pem_private_key(content, None)
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise ValueError("not a key that erpscreen made")
        return cls(key, x509.load_pem_x509_certificate(content))

    def pem(self) -> bytes:
        """Return the private key followed by the certificate, as PEM."""
        pem, unencrypted = serialization.Encoding.PEM, serialization.NoEncryption()
        private = self.key.private_bytes(pem, serialization.PrivateFormat.PKCS8, unencrypted)
        return private + self.certificate.public_bytes(pem)

    def der(self) -> bytes:
        """Return the certificate alone, as DER."""
        return self.certificate.public_bytes(serialization.Encoding.DER)

    @property
    def fingerprint(self) -> str:
        return self.certificate.fingerprint(hashes.SHA256()).hex()

    @property
    def hosts(self) -> list[Host]:
        names = self.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return [name.value for name in names.value]

    def may_name(self, host: Host) -> bool:
        """Whether this authority's name constraints let it sign a certificate for `host`."""
        extensions = self.certificate.extensions
        constraints = extensions.get_extension_for_class(x509.NameConstraints).value
        allowed = [subtree.value for subtree in constraints.permitted_subtrees or ()]
        if isinstance(host, str):
            return any(f".{host}".endswith(f".{name}") for name in allowed if isinstance(name, str))
        return any(host in network for network in allowed if isinstance(network, IPv4Network))


def _new_credential(
    name: str,
    dates: tuple[datetime, datetime],
    critical: Sequence[x509.ExtensionType],
    non_critical: Sequence[x509.ExtensionType],
    issuer: Credential | None = None,
) -> Credential:
    """Return a new key and its certificate, which is self-signed if there is no `issuer`."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signing_key, issuer_name = (
        (issuer.key, issuer.certificate.subject) if issuer else (key, subject)
    )
    builder = x509.CertificateBuilder(
        issuer_name, subject, key.public_key(), x509.random_serial_number()
    )
    builder = builder.not_valid_before(dates[0]).not_valid_after(dates[1])
    for extension in (
        *critical,
        *non_critical,
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signing_key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=extension in critical)
    return Credential(key, builder.sign(signing_key, hashes.SHA256()))


def _key_usage(*, authority: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not authority,
        key_cert_sign=authority,
        crl_sign=authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )


def _alternative_names(hosts: Sequence[Host]) -> x509.SubjectAlternativeName:
    return x509.SubjectAlternativeName(
        [x509.DNSName(host) if isinstance(host, str) else x509.IPAddress(host) for host in hosts]
    )


def new_pinned_certificate(hosts: Sequence[Host]) -> Credential:
    """Return a self-signed certificate for programs that pin its hash, so it never expires."""
    return _new_credential(
        "erpscreen", _PERMANENT_DATES, [], [_alternative_names(hosts), _SERVER_AUTH]
    )


def new_authority(hosts: Sequence[Host]) -> Credential:
    """Return the certificate authority that a tablet installs.

    It can sign only for these hosts, .local names and private addresses, so that its key, if
    stolen, cannot pass for a site on the internet.
    """
    # A bare host name such as "box" would also allow every name under that top-level domain.
    dotted_names = [host for host in hosts if isinstance(host, str) and "." in host]
    addresses = [host for host in hosts if not isinstance(host, str)]
    names = {"local", "localhost", *dotted_names}
    networks = {IPv4Network(network) for network in (*_PRIVATE_NETWORKS, *addresses)}
    allowed = [*map(x509.DNSName, sorted(names)), *map(x509.IPAddress, sorted(networks))]
    constraints = x509.BasicConstraints(True, 0), x509.NameConstraints(allowed, None)
    name = f"erpscreen {secrets.token_hex(3)}"
    return _new_credential(
        name, _PERMANENT_DATES, [*constraints, _key_usage(authority=True)], [_SERVER_AUTH]
    )


def new_browser_certificate(
    authority: Credential, hosts: Sequence[Host], now: datetime
) -> Credential:
    """Return the server certificate for browsers. It is backdated, in case a clock is wrong."""
    dates = now - VALID_BEFORE, now + VALID_AFTER
    critical = x509.BasicConstraints(False, None), _key_usage(authority=False)
    return _new_credential(
        "erpscreen page", dates, critical, [_alternative_names(hosts), _SERVER_AUTH], authority
    )
