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
from erpscreen.i18n import lazy_tr
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import eeg_among

_MAX_TEXT_BYTES = 64 << 20
_NO_MARKS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\n"
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@dataclass(frozen=True)
class BrainVision:
    """A recording's header path, header text, data file and marker text."""

    path: Path
    header: str
    data: Path
    markers: str
    findings: tuple[Finding, ...]

    @classmethod
    def find(cls, path: Path) -> Self:
        """Find the data and marker files by the names in the header, or else by its own name."""
        header, findings = _text(path), []
        stated_name = _file_name(path, header, "DataFile") or f"{path.stem}.eeg"
        same_stem = find_sibling(path, path.stem + Path(stated_name).suffix)
        data = find_sibling(path, stated_name) or same_stem
        if data is None:
            raise InputError(
                lazy_tr(
                    "{name} needs its companion file {stated_name}, which is missing; copy the "
                    "whole set of files into one folder.",
                    name=path.name,
                    stated_name=stated_name,
                )
            )
        check_file(data, 1 << 62)
        if same_stem and same_stem != data:
            findings.append(
                warning(Code.OTHER_DATA_FILE, name=path.name, used=data.name, unused=same_stem.name)
            )
        stated_name = _file_name(path, header, "MarkerFile")
        marker_file = find_sibling(path, stated_name) if stated_name else None
        if marker_file is None:
            marker_file = find_sibling(path, f"{path.stem}.vmrk")
        marker_text = _text(marker_file) if marker_file and marker_file.stat().st_size else ""
        if "[marker infos]" not in marker_text.lower():
            marker_text = ""
            if stated_name:
                findings.append(
                    warning(Code.MARKER_FILE_MISSING, name=path.name, missing=stated_name)
                )
        return cls(path, header, data, marker_text, tuple(findings))

    @property
    def passband(self) -> Passband:
        """The passband after the amplifier's and recorder's filters. MNE reads only one table."""
        eeg = self._eeg_references()
        tables = re.findall(r"(?m)^(#.*Low Cutoff.*)\n((?:\d.*\n?)+)", self.header)
        passbands = []
        for headings, rows in tables:
            eeg_rows = [row for row in rows.splitlines() if row.split()[0] in eeg]
            passbands.append(shared_passband(_row_passband(headings, row) for row in eeg_rows))
        return narrowest(passbands)

    @property
    def reference(self) -> Reference | None:
        named = shared_reference(self._eeg_references().values())
        return named or reference_in(_value(self.header, "Reference Channel Name"))

    def _eeg_references(self) -> dict[str, str]:
        """Each EEG channel's reference text, by the channel's number."""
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
        stated_samples = _value(self.header, "DataPoints")
        marker_positions = re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d{1,15})", self.markers)
        ends_mid_sample = bool(size and self.data.stat().st_size % (size * channels))
        is_short = ends_mid_sample or (stated_samples.isdigit() and int(stated_samples) > samples)
        if is_short and _value(self.header, "DataOrientation").upper() == "VECTORIZED":
            raise InputError(
                lazy_tr(
                    "{name} is cut short, and as it holds one channel after another, whole "
                    "channels are lost; copy it again.",
                    name=self.data.name,
                )
            )
        return is_short or max(map(int, marker_positions), default=0) > samples + 1


def unescaped(label: str) -> str:
    """A marker's text as it was before `BrainVision.lay_out` escaped it."""
    return re.sub(r"&#(\d{3,6});", lambda match: chr(int(match[1])), label)


def _row_passband(headings: str, row: str) -> Passband:
    """The passband in a filter table's row. A heading such as `Low Cutoff [s]` gives the unit."""
    names, cells = (re.split(r"\s{2,}", line.strip()) for line in (headings, row))
    matches = (re.fullmatch(r"(\w+ Cutoff) \[(\w+)\]", name) for name in names)
    settings = [
        f"{match[1]} {cell} {match[2]}"
        for match, cell in zip(matches, cells, strict=False)
        if match
    ]
    if len(cells) >= len(names) or len(cells) > 6:
        return passband_in(" ".join(settings))
    return Passband()


def _text(path: Path) -> str:
    check_file(path, _MAX_TEXT_BYTES)
    with open_text(path) as file:
        return file.read()


def _value(text: str, key: str) -> str:
    match = re.search(rf"(?im)^{key}[ \t]*=(.*)", text)
    return match[1].strip() if match else ""


def _file_name(path: Path, header: str, key: str) -> str:
    """The file name under a key of the header, in which `$b` stands for the header's own name."""
    return PureWindowsPath(_value(header, key).replace("$b", path.stem).replace("\0", "")).name
