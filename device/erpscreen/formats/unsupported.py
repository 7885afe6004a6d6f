"""Recordings in formats that are not read, so that a message can say what they are."""

from pathlib import Path

from erpscreen.errors import InputError, repair_encoding
from erpscreen.formats.companions import find_sibling
from erpscreen.i18n import lazy_tr

_MAKERS = {
    ".avg": lazy_tr("a Neuroscan average"),
    **dict.fromkeys((".cdt", ".dap", ".dpa", ".dpo", ".rs3"), lazy_tr("a Curry recording")),
    ".ds": lazy_tr("a CTF recording"),
    ".e": lazy_tr("a Nicolet recording"),
    ".erd": lazy_tr("a Natus recording"),
    ".hea": lazy_tr("a WFDB recording"),
    ".lay": lazy_tr("a Persyst recording"),
    ".mat": lazy_tr("a MATLAB file"),
    ".mefd": lazy_tr("a MEF recording"),
    **dict.fromkeys((".mff", ".egi"), lazy_tr("an EGI recording")),
    ".muse": lazy_tr("a Muse recording"),
    ".ncs": lazy_tr("a Neuralynx recording"),
    ".nwb": lazy_tr("a Neurodata Without Borders file"),
    ".ov": lazy_tr("an OpenViBE recording"),
    ".rec": lazy_tr("a recording, but not in EDF"),
    ".trc": lazy_tr("a Micromed recording"),
}
_FOLDERS = (".ds", ".mefd", ".mff")
_TEXT_HEADERS = (".dap", ".dpa", ".dpo", ".hea", ".lay", ".rs3")


def why_unsupported(path: Path) -> str | None:
    """A sentence on why a file is not read, if it is named like an unsupported recording.

    That includes a part of such a recording, and an archive.
    """
    name, suffix = repair_encoding(path.name), path.suffix.lower()
    if suffix == ".eeg":
        return lazy_tr(
            "{name} has no .vhdr beside it, and is not Nihon Kohden's; if it is BrainVision, add "
            "that file, and if it is from Neuroscan, Nicolet or another maker, export it as EDF.",
            name=name,
        )
    if suffix in (".zip", ".7z", ".rar", ".tar", ".gz"):
        return lazy_tr("{name} is an archive; unpack it first.", name=name)
    if suffix == ".dat":
        suffix = next((end for end in _TEXT_HEADERS if find_sibling(path, path.stem + end)), suffix)
    elif suffix in (".bin", ".xml"):
        suffix = path.absolute().parent.suffix.lower()
    if suffix in _MAKERS:
        return lazy_tr(
            "{name} looks like {kind}, which is not read; export it as EDF.",
            name=name,
            kind=_MAKERS[suffix],
        )
    return None


def check_supported(path: Path) -> None:
    """Refuse an unsupported recording's folder, or its header, which would be tried as text."""
    endings = _FOLDERS if path.is_dir() else _TEXT_HEADERS
    if path.suffix.lower() in endings and path.exists():
        raise InputError(why_unsupported(path))
