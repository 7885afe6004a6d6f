"""Read what the product writes, with tools that are not its own."""

import io
import json
import lzma
import subprocess
import zipfile
from functools import cache
from pathlib import Path

import jsonschema

from support import need


def pdf_pages(content):
    """Each page's text, on one line."""
    text = subprocess.check_output([need("pdftotext"), "-", "-"], input=content).decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@cache
def _fhir_definitions():
    """HL7's JSON schema for FHIR R4 (4.0), unchanged. HL7 publishes FHIR under CC0."""
    packed = Path(__file__).with_name("fhir-r4.schema.json.xz").read_bytes()
    return json.loads(lzma.decompress(packed))["definitions"]


def check_fhir(bundle):
    """Against the schema, with its list of all resources narrowed to the types that are there."""
    kinds = {entry["resource"]["resourceType"] for entry in bundle["entry"]}
    narrowed = {"oneOf": [{"$ref": f"#/definitions/{kind}"} for kind in sorted(kinds)]}
    definitions = _fhir_definitions() | {"ResourceList": narrowed}
    schema = {"$ref": "#/definitions/Bundle", "definitions": definitions}
    jsonschema.Draft6Validator(schema).validate(bundle)


def decrypted_zip(content, passphrase, folder):
    """Open an encrypted backup with GnuPG alone."""
    gpg = [
        need("gpg"),
        "--homedir",
        folder,
        "--batch",
        "--no-autostart",
        "--passphrase",
        passphrase,
    ]
    plain = subprocess.run([*gpg, "--decrypt"], input=content, capture_output=True, check=True)
    return zipfile.ZipFile(io.BytesIO(plain.stdout))
