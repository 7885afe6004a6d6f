"""The certificate that a device makes for itself."""

import hashlib
import ssl
from datetime import UTC, datetime
from pathlib import Path

from erpscreen.durable import make_directory, write_atomically
from erpscreen.web.gate import own_names


def certificate_file(root: Path) -> Path:
    """The key and the certificate in one file, made on first use."""
    path = root / "tls" / "device.pem"
    if not path.exists():
        make_directory(path.parent)
        write_atomically(path, _new_certificate(), mode=0o600)
    return path


def fingerprint(path: Path) -> str:
    text = path.read_text()
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(text[text.index(ssl.PEM_HEADER) :])).hexdigest()


def _new_certificate() -> bytes:
    """Its dates are fixed, because the clock cannot be trusted when it is made."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.x509.oid import ExtendedKeyUsageOID

    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "erpscreen")])
    hosts = [x509.DNSName(host) for host in own_names() if host.isascii()]
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(datetime(2025, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(2125, 1, 1, tzinfo=UTC))
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private + certificate.public_bytes(pem)
