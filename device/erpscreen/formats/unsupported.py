"""Recordings in formats that are not read, so that a message can say what they are."""

from pathlib import Path

from erpscreen.errors import InputError, repair_encoding
from erpscreen.formats.companions import find_sibling

_MAKERS = {
    ".avg": "a Neuroscan average",
    **dict.fromkeys((".cdt", ".dap", ".dpa", ".dpo", ".rs3"), "a Curry recording"),
    ".ds": "a CTF recording",
    ".e": "a Nicolet recording",
    ".erd": "a Natus recording",
    ".hea": "a WFDB recording",
    ".lay": "a Persyst recording",
    ".mat": "a MATLAB file",
    ".mefd": "a MEF recording",
    **dict.fromkeys((".mff", ".egi"), "an EGI recording"),
    ".muse": "a Muse recording",
    ".ncs": "a Neuralynx recording",
    ".nwb": "a Neurodata Without Borders file",
    ".ov": "an OpenViBE recording",
    ".rec": "a recording, but not in EDF",
    ".trc": "a Micromed recording",
}
_FOLDERS = (".ds", ".mefd", ".mff")
_TEXT_HEADERS = (".dap", ".dpa", ".dpo", ".hea", ".lay", ".rs3")


def why_unsupported(path: Path) -> str | None:
    """A sentence on why a file is not read, if it is named like an unsupported recording.

    That includes a part of such a recording, and an archive.
    """
    name, suffix = repair_encoding(path.name), path.suffix.lower()
    if suffix == ".eeg":
        return (
            f"{name} has no .vhdr beside it, and is not Nihon Kohden's; if it is BrainVision, add "
            "that file, and if it is from Neuroscan, Nicolet or another maker, export it as EDF."
        )
    if suffix in (".zip", ".7z", ".rar", ".tar", ".gz"):
        return f"{name} is an archive; unpack it first."
    if suffix == ".dat":
        suffix = next((end for end in _TEXT_HEADERS if find_sibling(path, path.stem + end)), suffix)
    elif suffix in (".bin", ".xml"):
        suffix = path.absolute().parent.suffix.lower()
    if suffix in _MAKERS:
        return f"{name} looks like {_MAKERS[suffix]}, which is not read; export it as EDF."
    return None


def check_supported(path: Path) -> None:
    """Refuse an unsupported recording's folder, or its header, which would be tried as text."""
    endings = _FOLDERS if path.is_dir() else _TEXT_HEADERS
    if path.suffix.lower() in endings and path.exists():
        raise InputError(str(why_unsupported(path)))
