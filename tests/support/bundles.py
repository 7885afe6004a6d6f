"""Variations on the packaged bundle, and a key that exists only in the tests."""

import hashlib
import io
import json
import zipfile

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from erpscreen.model import trust
from erpscreen.model.bundle import packaged_path

KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))
PUBLIC = "ed25519:" + KEY.public_key().public_bytes_raw().hex()
with zipfile.ZipFile(packaged_path()) as _archive:
    _MEMBERS = {name: _archive.read(name) for name in _archive.namelist()}


def signed(payload, key=KEY):
    return trust.signed_envelope(payload, key.public_key().public_bytes_raw(), key.sign)


def variant(version="9", change=lambda manifest: None, networks=None, members=None):
    """`networks` are listed with their true hash; `members` are not."""
    manifest = json.loads(_MEMBERS["manifest.json"]) | {"version": version}
    for name, content in (networks or {}).items():
        manifest["networks"][name]["sha256"] = hashlib.sha256(content).hexdigest()
    change(manifest)
    files = _MEMBERS | {"manifest.json": json.dumps(manifest)} | (networks or {}) | (members or {})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
