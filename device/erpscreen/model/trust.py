"""Every decision about whether a bundle may run on a device. Nothing here does I/O.

A signed bundle is the line MAGIC, the signer's Ed25519 public key (32 bytes), the payload's
length (8 bytes, big-endian), a signature (64 bytes) over those three and the payload, and then
the payload, which is an unsigned bundle.
"""

import hashlib
from collections.abc import Callable, Mapping

from pydantic import BaseModel

from erpscreen.errors import BundleError
from erpscreen.i18n import lazy_tr
from erpscreen.model.manifest import Manifest
from erpscreen.model.pinned import PACKAGED_SHA256

MAGIC = b"erpscreen signed bundle 1\n"
_KEY_END = len(MAGIC) + 32
_SIGNED_END = _KEY_END + 8
_HEADER_END = _SIGNED_END + 64


class TrustedKey(BaseModel):
    name: str
    public: str
    """In hexadecimal."""
    revoked: bool = False


def key_id(public: bytes) -> str:
    return hashlib.sha256(public).hexdigest()[:16]


def signed_envelope(payload: bytes, public: bytes, sign: Callable[[bytes], bytes]) -> bytes:
    """Return the payload as a signed bundle."""
    header = MAGIC + public + len(payload).to_bytes(8, "big")
    return header + sign(header + payload) + payload


def unchecked_payload(content: bytes) -> bytes:
    """Return the payload unverified, for a user who vouches for it by naming it in a command."""
    return content[_HEADER_END:] if content.startswith(MAGIC) else content


def verified_payload(content: bytes, keys: Mapping[str, TrustedKey], name: str) -> bytes:
    """Return the payload if it is the packaged model or is signed by a trusted key, or raise."""
    if hashlib.sha256(content).hexdigest() == PACKAGED_SHA256:
        return content
    if not content.startswith(MAGIC):
        raise BundleError(
            lazy_tr(
                "{name} is not signed, and is not the packaged model; sign it with "
                "`erpscreen-train sign`, or reinstall erpscreen if it should be the packaged one.",
                name=name,
            )
        )
    if len(content) < _HEADER_END + int.from_bytes(content[_KEY_END:_SIGNED_END], "big"):
        raise BundleError(lazy_tr("{name} is cut short; copy it again.", name=name))
    public, payload = content[len(MAGIC) : _KEY_END], content[_HEADER_END:]
    key = keys.get(key_id(public))
    if key is None or key.public != public.hex():
        raise BundleError(
            lazy_tr(
                "{name} is signed by the unknown key {key_id}; an administrator must trust that "
                "key first.",
                name=name,
                key_id=key_id(public),
            )
        )
    if key.revoked:
        raise BundleError(
            lazy_tr(
                "{name} is signed by the revoked key {key_id}; get a new bundle.",
                name=name,
                key_id=key_id(public),
            )
        )

    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        signature = content[_SIGNED_END:_HEADER_END]
        Ed25519PublicKey.from_public_bytes(public).verify(
            signature, content[:_SIGNED_END] + payload
        )
    except (InvalidSignature, ValueError):
        raise BundleError(
            lazy_tr("{name} has been altered since it was signed; do not use it.", name=name)
        ) from None
    return payload


def check_purpose(offered: Manifest, name: str, *, is_simulated: bool, otherwise: str = "") -> None:
    """Refuse a model that was trained on simulated data, unless the recording is simulated too."""
    if offered.simulated and not is_simulated:
        raise BundleError(
            lazy_tr(
                "{name} was trained on SIMULATED data and may not judge a real recording; use a "
                "bundle trained on real people{otherwise}.",
                name=name,
                otherwise=otherwise,
            )
        )


def check_succession(offered: Manifest, active: Manifest, name: str, *, rolled_back: bool) -> None:
    """Refuse a bundle that was rolled back, or is not newer than the active one.

    An old bundle's signature stays valid, so replaying one must not undo a newer.
    """
    if rolled_back:
        raise BundleError(
            lazy_tr(
                "{name} was rolled back on this device; roll back again to return to it.", name=name
            )
        )
    if not is_newer(offered, active):
        raise BundleError(
            lazy_tr(
                "{name} is version {offered}, which is not newer than the active {active}; make "
                "it again with a higher --version, or use `erpscreen model rollback`.",
                name=name,
                offered=offered.version,
                active=active.version,
            )
        )


def is_newer(offered: Manifest, active: Manifest) -> bool:
    return _version_key(offered.version) > _version_key(active.version)


def _version_key(version: str) -> list[int]:
    return [*map(int, version.split(".")), 0, 0, 0][:4]
