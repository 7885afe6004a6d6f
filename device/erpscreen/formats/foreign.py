"""Recordings in formats that are not read, so that a message can say what they are."""

from pathlib import Path

from erpscreen.errors import readable

_MAKERS = {
    ".avg": "a Neuroscan average",
    ".cdt": "a Curry recording",
    ".e": "a Nicolet recording",
    ".erd": "a Natus recording",
    ".lay": "a Persyst recording",
    ".mat": "a MATLAB file",
    ".mff": "an EGI recording",
    ".muse": "a Muse recording",
    ".nwb": "a Neurodata Without Borders file",
    ".ov": "an OpenViBE recording",
    ".rec": "a recording, but not in EDF",
    ".trc": "a Micromed recording",
}


def why_unread(path: Path) -> str | None:
    """A sentence, if the name is that of such a recording."""
    name, suffix = readable(path.name), path.suffix.lower()
    if suffix == ".eeg":
        return (
            f"{name} has no .vhdr beside it, and is not Nihon Kohden's; if it is BrainVision, add "
            "that file, and if it is from Neuroscan, Nicolet or another maker, export it as EDF."
        )
    if suffix in (".zip", ".7z", ".rar", ".tar", ".gz"):
        return f"{name} is an archive; unpack it first."
    if suffix in _MAKERS:
        return f"{name} looks like {_MAKERS[suffix]}, which is not read; export it as EDF."
    return None
