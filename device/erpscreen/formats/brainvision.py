"""The three files of a BrainVision recording, which get renamed, lost and cut short."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Self

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.companions import find_sibling
from erpscreen.formats.delimited import open_text
from erpscreen.formats.header_conditions import (
    narrowest,
    passband_in,
    reference_in,
    shared_passband,
    shared_reference,
)
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import eeg_among

_MOST_TEXT_BYTES = 64 << 20
_NO_MARKS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\n"
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@dataclass(frozen=True)
class BrainVision:
    path: Path
    header: str
    data: Path
    markers: str
    findings: tuple[Finding, ...]

    @classmethod
    def find(cls, path: Path) -> Self:
        """By the names in the header, or else by the header's own name."""
        header, findings = _text(path), []
        named = _file_name(path, header, "DataFile") or f"{path.stem}.eeg"
        own = find_sibling(path, path.stem + Path(named).suffix)
        data = find_sibling(path, named) or own
        if data is None:
            raise InputError(
                f"{path.name} needs its companion file {named}, which is missing; copy the whole "
                "set of files into one folder."
            )
        check_file(data, 1 << 62)
        if own and own != data:
            used = {"used": data.name, "unused": own.name}
            findings.append(warning(Code.OTHER_DATA_FILE, name=path.name, **used))
        named = _file_name(path, header, "MarkerFile")
        markers = (named and find_sibling(path, named)) or find_sibling(path, f"{path.stem}.vmrk")
        marks = _text(markers) if markers and markers.stat().st_size else ""
        if "[marker infos]" not in marks.lower():
            marks = ""
            if named:
                findings.append(warning(Code.MARKER_FILE_MISSING, name=path.name, missing=named))
        return cls(path, header, data, marks, tuple(findings))

    @property
    def passband(self) -> Passband:
        """After the amplifier's filters and the recorder's. MNE reads only one of those tables."""
        eeg = self._eeg_references()
        tables = re.findall(r"(?m)^(#.*Low Cutoff.*)\n((?:\d.*\n?)+)", self.header)
        return narrowest(
            shared_passband(
                _row_passband(headings, row) for row in rows.splitlines() if row.split()[0] in eeg
            )
            for headings, rows in tables
        )

    @property
    def reference(self) -> Reference | None:
        named = shared_reference(self._eeg_references().values())
        return named or reference_in(_value(self.header, "Reference Channel Name"))

    def _eeg_references(self) -> dict[str, str]:
        """By each EEG channel's number."""
        section = re.search(r"(?ims)^\[Channel Infos\](.*?)(?:^\[|\Z)", self.header)
        rows = re.findall(r"(?im)^Ch(\d+)=([^,\n]*),?([^,\n]*)", section[1] if section else "")
        return {rows[i][0]: rows[i][2] for i in eeg_among([label for _, label, _ in rows])}

    def lay_out(self, folder: Path) -> Path:
        """Put a tidy set of the files into a folder, and return its header."""
        (folder / "samples.eeg").symlink_to(self.data.absolute())
        files = "DataFile=samples.eeg\nMarkerFile=marks.vmrk\nCodepage=UTF-8\n"
        # MNE reads the marks in the system's encoding too, so they pass through it as ASCII.
        marks = (self.markers or _NO_MARKS).encode("ascii", "xmlcharrefreplace").decode()
        for name, text in (("header.vhdr", self.header), ("marks.vmrk", marks)):
            text = re.sub(r"(?im)^(?:DataFile|MarkerFile|Codepage)\s*=.*\n?", "", text)
            text = re.sub(r"(?im)^(\[Common Infos\].*\n)", rf"\1{files}", text, count=1)
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "header.vhdr"

    def is_cut_short(self, channels: int, samples: int) -> bool:
        """Whether the data end inside a sample, before a marker, or before the stated length."""
        size = _SAMPLE_BYTES.get(_value(self.header, "BinaryFormat").upper())
        stated = _value(self.header, "DataPoints")
        places = re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d{1,15})", self.markers)
        is_ragged = bool(size and self.data.stat().st_size % (size * channels))
        is_short = is_ragged or (stated.isdigit() and int(stated) > samples)
        if is_short and _value(self.header, "DataOrientation").upper() == "VECTORIZED":
            raise InputError(
                f"{self.data.name} is cut short, and as it holds one channel after another, whole "
                "channels are lost; copy it again."
            )
        return is_short or max(map(int, places), default=0) > samples + 1


def unescaped(label: str) -> str:
    """A mark's text as it was before `lay_out`."""
    return re.sub(r"&#(\d{3,6});", lambda match: chr(int(match[1])), label)


def _row_passband(headings: str, row: str) -> Passband:
    """A heading such as `Low Cutoff [s]` gives its cells' unit."""
    names, cells = (re.split(r"\s{2,}", line.strip()) for line in (headings, row))
    named = (re.fullmatch(r"(\w+ Cutoff) \[(\w+)\]", name) for name in names)
    said = [f"{n[1]} {cell} {n[2]}" for n, cell in zip(named, cells, strict=False) if n]
    return passband_in(" ".join(said)) if len(cells) >= len(names) or len(cells) > 6 else Passband()


def _text(path: Path) -> str:
    check_file(path, _MOST_TEXT_BYTES)
    with open_text(path) as file:
        return file.read()


def _value(text: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)", text)
    return found[1].strip() if found else ""


def _file_name(path: Path, header: str, key: str) -> str:
    """`$b` stands for the header's own name."""
    return PureWindowsPath(_value(header, key).replace("$b", path.stem).replace("\0", "")).name
