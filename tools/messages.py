"""Extract every message into the shipped languages' files, and list those that are untranslated.

Run it as `make messages`. With --check it changes nothing, and fails if a file is out of date.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

import jinja2
import polib

from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.i18n.languages import SHIPPED
from erpscreen.model.bundle import load_bundle, packaged_path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "device" / "erpscreen"
MARKS = {"N_", "gettext", "tr", "lazy_tr"}
# An error's message is looked up when the page shows it. Only a fixed one can be found that way.
ERRORS = {"DeviceError", "InputError", "NotFoundError", "DeniedError", "AmplifierError"}
ON_THE_PAGE = [
    *(
        PACKAGE / "appliance" / name
        for name in ("web", "records", "visit", "equipment", "acquisition")
    ),
    PACKAGE / "pipeline" / "worker.py",
]


def _from_python(path: Path, names: set[str]) -> Iterator[polib.POEntry]:
    lines = path.read_text("utf-8").splitlines()
    calls = [node for node in ast.walk(ast.parse("\n".join(lines))) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        match call:
            case ast.Call(func=ast.Name(id=name), args=[ast.Constant(value=str(text)), *_]) if (
                name in names
            ):
                _, _, comment = lines[call.lineno - 2].partition("# Translators: ")
                yield polib.POEntry(msgid=text, comment=comment)


def _from_template(path: Path) -> Iterator[polib.POEntry]:
    for call in jinja2.Environment().parse(path.read_text("utf-8")).find_all(jinja2.nodes.Call):
        if getattr(call.node, "name", "") in MARKS and isinstance(call.args[0], jinja2.nodes.Const):
            yield polib.POEntry(msgid=call.args[0].value)


def _from_data() -> Iterator[str]:
    """What the protocols and the packaged model have to say."""
    yield from (load_protocol(name).title for name in PROTOCOLS)
    manifest = load_bundle(packaged_path()).manifest
    yield from (*manifest.norm_sources.values(), manifest.card["headline"]["montage"])
    design = manifest.design
    for panel in filter(None, (*design.primary, design.secondary)):
        for expert in panel.experts:
            yield from (label.measure for label in expert.labels(design.analysis))


def messages() -> dict[str, polib.POEntry]:
    entries = []
    for path in sorted(PACKAGE.rglob("*.py")):
        is_shown = any(path.is_relative_to(part) for part in ON_THE_PAGE)
        entries += _from_python(path, MARKS | ERRORS if is_shown else MARKS)
    for path in sorted((ROOT / "firmware_bridge").rglob("*.py")):
        entries += _from_python(path, ERRORS)
    for path in sorted(PACKAGE.rglob("*.html")):
        entries += _from_template(path)
    entries += (polib.POEntry(msgid=message) for message in _from_data())
    return {entry.msgid: entry for entry in entries}


def main() -> int:
    wanted, is_check, faults = messages(), "--check" in sys.argv, []
    for path in sorted(SHIPPED.glob("*.po")):
        file = polib.pofile(str(path), wrapwidth=100)
        known = {entry.msgid: entry.msgstr for entry in file.translated_entries()}
        faults += [f"{path.name} lacks: {text}" for text in wanted if text not in known]
        if is_check:
            faults += [
                f"{path.name} no longer needs: {text}" for text in known if text not in wanted
            ]
            continue
        file[:] = [
            polib.POEntry(msgid=text, msgstr=known.get(text, ""), comment=entry.comment)
            for text, entry in wanted.items()
        ]
        file.save()
    print("\n".join(faults) or f"All {len(wanted)} messages are translated.")
    return int(is_check and bool(faults))


if __name__ == "__main__":
    sys.exit(main())
