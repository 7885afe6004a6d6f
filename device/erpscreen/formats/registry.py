"""The formats of recordings that can be read. To add one, write its module and list it here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.formats.companions import NIHON_KOHDEN, main_suffix
from erpscreen.formats.delimited import is_text
from erpscreen.formats.edf.header import is_edf
from erpscreen.formats.edf.reader import read_edf
from erpscreen.formats.mne_formats import Kind
from erpscreen.formats.unsupported import why_unsupported
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Recording

_HEAD_BYTES = 256


@dataclass(frozen=True, kw_only=True)
class Format:
    suffixes: tuple[str, ...]
    read: Callable[[Path, float | None], Recording]
    """Reads a file, given its path and the sample rate if the user gave one."""
    signature: Callable[[bytes], bool] | None = None
    """Whether a file's first bytes are this format's, whatever its name."""
    title: str = ""
    """The format's name in the error for a file that has its suffix but not its `signature`."""


def _through_mne(kind: Kind, *suffixes: str, signature: bytes | None = None) -> Format:
    return Format(
        suffixes=suffixes,
        read=lambda path, _rate_hz: _read_with_mne(path, kind),
        signature=(lambda head: bool(re.match(signature, head, re.DOTALL))) if signature else None,
        title=lazy_tr("{kind} data", kind=kind.value),
    )


# These import their readers late, so that an EDF file does not wait for them.
def _read_with_mne(path: Path, kind: Kind) -> Recording:
    from erpscreen.formats.mne_reader import read_with_mne

    return read_with_mne(path, kind)


def _read_xdf(path: Path, rate_hz: float | None) -> Recording:
    from erpscreen.formats.xdf import read_xdf

    return read_xdf(path, rate_hz)


def _read_workbook(path: Path, _rate_hz: float | None) -> Recording:
    from erpscreen.formats.tables.averages import read_workbook

    return read_workbook(path)


def _read_text(path: Path, rate_hz: float | None) -> Recording:
    from erpscreen.formats.tables.averages import holds_averages, read_average_text
    from erpscreen.formats.text.reader import read_text_recording

    return read_average_text(path) if holds_averages(path) else read_text_recording(path, rate_hz)


_BINARY = (
    Format(
        suffixes=(".edf", ".bdf"),
        read=lambda path, _rate_hz: read_edf(path),
        signature=is_edf,
        title=lazy_tr("an EDF or BDF file"),
    ),
    _through_mne(Kind.BRAINVISION, ".vhdr"),
    _through_mne(Kind.EEGLAB, ".set"),
    _through_mne(Kind.FIF, ".fif", ".fif.gz"),
    _through_mne(Kind.GDF, ".gdf", signature=rb"GDF \d"),
    _through_mne(Kind.ANT, signature=rb"(?:RIFF.{4}|RF64.{8})CNT "),
    _through_mne(Kind.NEUROSCAN, ".cnt"),
    # Its .EEG is not listed, because BrainVision's samples have the same ending.
    _through_mne(Kind.NIHON_KOHDEN, signature=NIHON_KOHDEN),
    Format(
        suffixes=(".xdf",),
        read=_read_xdf,
        signature=lambda head: head.startswith(b"XDF:"),
        title=lazy_tr("an XDF file"),
    ),
    Format(suffixes=(".xdfz", ".xdf.gz"), read=_read_xdf),
    Format(suffixes=(".xlsx",), read=_read_workbook),
)
_TEXT = Format(suffixes=(".csv", ".tsv", ".txt"), read=_read_text)

BINARY_SUFFIXES = tuple(suffix for known in _BINARY for suffix in known.suffixes)
SUFFIXES = (*BINARY_SUFFIXES, *_TEXT.suffixes)


def is_recording(path: Path) -> bool:
    """Whether its name or its first bytes are those of a recording's main file."""
    if path.name.lower().endswith(SUFFIXES):
        return not path.is_dir()
    try:
        return path.is_file() and not main_suffix(path) and _format_by_signature(path) is not None
    except OSError:
        return False


def format_of(path: Path) -> Format:
    """A file's format, by its first bytes and then by its name. Anything else is tried as text."""
    if main := main_suffix(path):
        raise InputError(
            lazy_tr(
                "{name} is only part of a recording; give its {main} file instead.",
                name=path.name,
                main=main,
            )
        )
    if by_signature := _format_by_signature(path):
        return by_signature
    by_name = next(
        (known for known in _BINARY if path.name.lower().endswith(known.suffixes)), _TEXT
    )
    if by_name.signature:
        raise InputError(
            lazy_tr(
                "{name} is not {kind} despite its name; export it again.",
                name=path.name,
                kind=by_name.title,
            )
        )
    if by_name is _TEXT and (why := why_unsupported(path)) and not is_text(path):
        raise InputError(why)
    return by_name


def _format_by_signature(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return next((known for known in _BINARY if known.signature and known.signature(head)), None)
