"""The formats of recordings that can be read. To add one, write its module and list it here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.formats import with_mne
from erpscreen.formats.edf.header import is_edf
from erpscreen.formats.edf.reader import read_edf
from erpscreen.formats.tables.averages import holds_averages, read_average_text, read_workbook
from erpscreen.formats.text.reader import read_text_recording
from erpscreen.recording.types import Recording

_HEAD_BYTES = 256


@dataclass(frozen=True, kw_only=True)
class Format:
    suffixes: tuple[str, ...]
    read: Callable[[Path, float | None], Recording]
    """From the path, and the sample rate if the user gave one."""
    signature: Callable[[bytes], bool] | None = None
    """Whether a file's first bytes are this format's, whatever its name."""
    title: str = ""
    """With `signature`, what a file that lacks it is not."""


def _with_mne(suffix: str, path: Path, _rate_hz: float | None) -> Recording:
    return with_mne.read_with_mne(path, suffix)


def _read_text(path: Path, rate_hz: float | None) -> Recording:
    return read_average_text(path) if holds_averages(path) else read_text_recording(path, rate_hz)


_BINARY = (
    Format(
        suffixes=(".edf", ".bdf"),
        read=lambda path, _rate_hz: read_edf(path),
        signature=is_edf,
        title="an EDF or BDF file",
    ),
    *(Format(suffixes=(suffix,), read=partial(_with_mne, suffix)) for suffix in with_mne.FORMATS),
    Format(suffixes=(".xlsx",), read=lambda path, _rate_hz: read_workbook(path)),
)
_TEXT = Format(suffixes=(".csv", ".tsv", ".txt"), read=_read_text)
_MAIN_FILE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}

BINARY_SUFFIXES = tuple(suffix for known in _BINARY for suffix in known.suffixes)
SUFFIXES = (*BINARY_SUFFIXES, *_TEXT.suffixes)


def format_of(path: Path) -> Format:
    """By its first bytes, then by its name. Anything else is tried as text."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if signed := [known for known in _BINARY if known.signature and known.signature(head)]:
        return signed[0]
    if main := _MAIN_FILE.get(path.suffix.lower()):
        raise InputError(f"{path.name} is only part of a recording; give its {main} file instead.")
    named = next((known for known in _BINARY if path.name.lower().endswith(known.suffixes)), _TEXT)
    if named.signature:
        raise InputError(f"{path.name} is not {named.title} despite its name; export it again.")
    return named
