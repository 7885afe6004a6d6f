"""A bundle is one zip file: manifest.json, and the ONNX networks that it lists by hash."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from erpscreen.errors import BundleError, InputError, first_problem
from erpscreen.filesystem import check_file
from erpscreen.i18n import lazy_tr, message_of
from erpscreen.model.ensemble import Ensemble
from erpscreen.model.manifest import FORMAT_VERSION, Manifest
from erpscreen.model.onnx_scan import uses_external_data
from erpscreen.model.runtime import OnnxNetwork
from erpscreen.model.trust import unchecked_payload

MAX_BUNDLE_BYTES = 64 << 20
KNOWN_ANSWER_TOLERANCE = 1e-5
_MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Bundle:
    path: Path
    sha256: str
    manifest: Manifest
    networks: Mapping[str, bytes]

    @cached_property
    def ensemble(self) -> Ensemble:
        """Load the networks, and check that each still gives the answers that PyTorch gave."""
        networks = {name: OnnxNetwork(name, content) for name, content in self.networks.items()}
        for name, entry in self.manifest.networks.items():
            output = networks[name](np.array(entry.known_input, dtype=np.float32))
            expected = np.array(entry.known_output)
            if output.shape != expected.shape or not np.allclose(
                output, expected, rtol=0, atol=KNOWN_ANSWER_TOLERANCE
            ):
                raise BundleError(
                    lazy_tr(
                        "The network {name} in {file} gives wrong answers to its own test cases; "
                        "export the bundle again, or reinstall onnxruntime.",
                        name=name,
                        file=self.path.name,
                    )
                )
        return Ensemble(self.manifest.design, networks)


def packaged_path() -> Path:
    return Path(str(files("erpscreen_models") / "default.bundle"))


def read_bundle_file(path: Path) -> bytes:
    try:
        check_file(path, MAX_BUNDLE_BYTES)
    except InputError as error:
        raise BundleError(message_of(error)) from None
    return path.read_bytes()


def load_bundle(path: Path) -> Bundle:
    return unpack(unchecked_payload(read_bundle_file(path)), path)


def unpack(content: bytes, path: Path) -> Bundle:
    """Check and parse the bytes of an unsigned bundle."""
    name = path.name
    members = _read_zip(name, content)
    manifest = _parse_manifest(name, members.pop(_MANIFEST))
    digests = {file: hashlib.sha256(data).hexdigest() for file, data in members.items()}
    if digests != {file: entry.sha256 for file, entry in manifest.networks.items()}:
        raise BundleError(
            lazy_tr("{name} does not hold the networks that it lists; copy it again.", name=name)
        )
    try:
        if any(map(uses_external_data, members.values())):
            raise BundleError(
                lazy_tr(
                    "{name} has a network that reads data from other files; do not use it.",
                    name=name,
                )
            )
    except ValueError:
        raise BundleError(
            lazy_tr("{name} has a network that is not ONNX; export it again.", name=name)
        ) from None
    return Bundle(path, hashlib.sha256(content).hexdigest(), manifest, members)


def pack(manifest: Manifest, networks: Mapping[str, bytes]) -> bytes:
    """Return a bundle's bytes. The same contents always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {_MANIFEST: manifest.model_dump_json().encode(), **networks}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _read_zip(name: str, content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > MAX_BUNDLE_BYTES:
                raise BundleError(
                    lazy_tr(
                        "{name} unpacks to more than {most} MB; train a smaller model.",
                        name=name,
                        most=MAX_BUNDLE_BYTES >> 20,
                    )
                )
            if any("/" in entry.filename or "\\" in entry.filename for entry in entries):
                raise BundleError(
                    lazy_tr("{name} names a path outside the bundle; do not use it.", name=name)
                )
            archive.getinfo(_MANIFEST)
            return {e.filename: archive.open(e).read(e.file_size + 1) for e in entries}
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError, OSError):
        raise BundleError(
            lazy_tr("{name} is not a whole model bundle; copy it again.", name=name)
        ) from None


def _parse_manifest(name: str, text: bytes) -> Manifest:
    try:
        fields = json.loads(text)
        version = fields["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise BundleError(
            lazy_tr("{name} has a damaged manifest; copy it again.", name=name)
        ) from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise BundleError(
            lazy_tr(
                "{name} has bundle format {version!r:.20} and this release reads up to {most}; "
                "upgrade erpscreen.",
                name=name,
                version=version,
                most=FORMAT_VERSION,
            )
        )
    try:
        return Manifest.model_validate(fields)
    except ValidationError as error:
        problem = lazy_tr("its content is not as expected", in_english=first_problem(error))
        raise BundleError(
            lazy_tr(
                "{name} has a recipe that this release does not know ({problem}); upgrade "
                "erpscreen, or export the bundle again.",
                name=name,
                problem=problem,
            )
        ) from None
