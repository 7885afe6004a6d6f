"""Extract every message into the shipped languages' files, and list those that are untranslated.

Run it as `make messages`. With --check it changes nothing, and fails if a file is out of date or a
message that a page can show is built in a way that cannot be translated.
"""

import ast
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import jinja2
import polib

from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.i18n.languages import SHIPPED
from erpscreen.model.bundle import load_bundle, packaged_path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "device" / "erpscreen"
BRIDGE = ROOT / "firmware_bridge"
MARKS = {"N_", "gettext", "tr", "lazy_tr", "Message"}
PLURAL_MARKS = {"ntr", "lazy_ntr", "ngettext", "Plural"}
# An error's message is looked up when the page shows it. Only a fixed one can be found that way.
ERRORS = {
    *("InputError", "BundleError", "DeviceError", "NotFoundError", "DeniedError", "StoppedError"),
    *("AmplifierError", "SelfTestError", "WrongDataError"),
}
ON_THE_PAGE = [
    BRIDGE,
    *(PACKAGE / name for name in ("filesystem.py", "i18n", "recording", "formats", "analysis")),
    *(PACKAGE / name for name in ("model", "decision", "pipeline")),
    *(
        PACKAGE / "appliance" / name
        for name in ("web", "records", "visit", "equipment", "acquisition", "system")
    ),
]
# Files there, or functions in them, whose errors only a shell or a Python program can meet.
ONLY_IN_A_SHELL = {
    "analysis/measures.py::__post_init__",
    "appliance/equipment/doctor.py",
    "appliance/records/database.py::_prepare",
    "appliance/records/passphrase.py::read_passphrase_file",
    "appliance/records/restore.py::restore",
    "appliance/records/store.py::__init__",
    "appliance/records/store.py::exclusive",
    "appliance/system/self_check.py",
    "appliance/web/listening.py",
    "appliance/web/tls.py",
    "formats/bids/visits.py::survey_folder",
    "formats/bids/writer.py",
    "formats/mne_objects.py",
    "i18n/languages.py::load",
    "pipeline/options.py",
    "pipeline/parallel.py",
    "pipeline/runs.py",
    "pipeline/screening.py::check_person_fits",
    "pipeline/screening.py::of",
    "pipeline/screening.py::people_in_tables",
    "recording/types.py::from_array",
}


def _calls(path: Path) -> Iterator[tuple[str, ast.Call, bool]]:
    """Yield each call in a file with its function's name, and whether a page can show its error."""
    tree, file = ast.parse(path.read_text("utf-8")), path.as_posix().removeprefix(f"{PACKAGE}/")
    is_shown = any(map(path.is_relative_to, ON_THE_PAGE)) and file not in ONLY_IN_A_SHELL
    calls, in_a_shell = [], set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and f"{file}::{node.name}" in ONLY_IN_A_SHELL:
            in_a_shell.update(ast.walk(node))
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.args:
            calls.append((node.func.id, node))
    for name, call in sorted(calls, key=lambda each: (each[1].lineno, each[1].col_offset)):
        yield name, call, is_shown and call not in in_a_shell


def _entry(name: str, texts: Sequence[object], comment: str = "") -> Iterator[polib.POEntry]:
    """Yield the message of a call, given its first arguments, unless they are not fixed text."""
    match texts:
        case [str(singular), str(plural), *_] if name in PLURAL_MARKS:
            yield polib.POEntry(msgid=singular, msgid_plural=plural, comment=comment)
        case [str(text), *_] if name not in PLURAL_MARKS:
            yield polib.POEntry(msgid=text, comment=comment)


def _is_assembled(node: ast.expr) -> bool:
    """Return whether text is put together in place, so that no translation can be found for it."""
    match node:
        case ast.JoinedStr() | ast.BinOp() | ast.Call(func=ast.Name(id="str")):
            return True
        case ast.Call(func=ast.Attribute(attr="format" | "join" | "replace")):
            return True
        case ast.BoolOp(values=values):
            return any(map(_is_assembled, values))
        case ast.IfExp(body=body, orelse=orelse):
            return _is_assembled(body) or _is_assembled(orelse)
    return False


def from_python(path: Path, faults: list[str]) -> Iterator[polib.POEntry]:
    """Yield a file's messages, and add to `faults` those that cannot be translated."""
    lines = path.read_text("utf-8").splitlines()
    for name, call, is_shown in _calls(path):
        if name in MARKS | PLURAL_MARKS or (is_shown and name in ERRORS):
            if _is_assembled(call.args[0]):
                where = f"{os.path.relpath(path, ROOT)}:{call.lineno}"
                faults.append(f"{where} cannot be translated; use lazy_tr with figures.")
            _, _, comment = lines[call.lineno - 2].partition("# Translators: ")
            texts = [each.value if isinstance(each, ast.Constant) else None for each in call.args]
            yield from _entry(name, texts, comment)


def from_template(path: Path) -> Iterator[polib.POEntry]:
    for call in jinja2.Environment().parse(path.read_text("utf-8")).find_all(jinja2.nodes.Call):
        if (name := getattr(call.node, "name", "")) in MARKS | PLURAL_MARKS:
            yield from _entry(name, [getattr(each, "value", None) for each in call.args])


def _from_data() -> Iterator[str]:
    """What the protocols and the packaged model have to say."""
    yield from (load_protocol(name).title for name in PROTOCOLS)
    manifest = load_bundle(packaged_path()).manifest
    yield from (*manifest.norm_sources.values(), manifest.card["headline"]["montage"])
    design = manifest.design
    for panel in filter(None, (*design.primary, design.secondary)):
        for expert in panel.experts:
            yield from (label.measure for label in expert.labels(design.analysis))


def messages(faults: list[str]) -> dict[str, polib.POEntry]:
    """Return every message by its English, and add to `faults` those that cannot be translated."""
    entries = []
    for path in (*sorted(PACKAGE.rglob("*.py")), *sorted(BRIDGE.rglob("*.py"))):
        entries += from_python(path, faults)
    for path in sorted(PACKAGE.rglob("*.html")):
        entries += from_template(path)
    entries += (polib.POEntry(msgid=message) for message in _from_data())
    wanted = {entry.msgid: entry for entry in entries}
    clashes = {e.msgid for e in entries if e.msgid_plural != wanted[e.msgid].msgid_plural}
    faults += [f"Used with different plurals; reword one: {text}" for text in sorted(clashes)]
    return wanted


def _with_translation(
    entry: polib.POEntry, known: polib.POEntry | None, forms: int
) -> polib.POEntry:
    filled = polib.POEntry(
        msgid=entry.msgid, msgid_plural=entry.msgid_plural, comment=entry.comment
    )
    if known:
        filled.msgstr, filled.msgstr_plural = known.msgstr, known.msgstr_plural
    elif entry.msgid_plural:
        filled.msgstr_plural = dict.fromkeys(range(forms), "")
    return filled


def main() -> int:
    faults: list[str] = []
    wanted = {(e.msgid, e.msgid_plural): e for e in messages(faults).values()}
    is_check = "--check" in sys.argv
    for path in sorted(SHIPPED.glob("*.po")):
        file = polib.pofile(str(path), wrapwidth=100)
        known = {(entry.msgid, entry.msgid_plural): entry for entry in file.translated_entries()}
        faults += [f"{path.name} lacks: {_shown(key)}" for key in wanted if key not in known]
        if is_check:
            faults += [
                f"{path.name} no longer needs: {_shown(key)}" for key in known if key not in wanted
            ]
            continue
        forms = int(file.metadata["Plural-Forms"].partition(";")[0].removeprefix("nplurals="))
        file[:] = [_with_translation(entry, known.get(key), forms) for key, entry in wanted.items()]
        file.save()
    print("\n".join(faults) or f"All {len(wanted)} messages are translated.")
    return int(is_check and bool(faults))


def _shown(singular_and_plural: tuple[str, str]) -> str:
    return " | ".join(filter(None, singular_and_plural))


if __name__ == "__main__":
    sys.exit(main())
