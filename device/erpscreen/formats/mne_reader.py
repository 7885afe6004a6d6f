"""Read the formats that MNE parses for us. MNE is imported only when one of them is opened."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.brainvision import BrainVision, unescaped
from erpscreen.formats.companions import find_sibling, later_parts
from erpscreen.formats.delimited import decoded
from erpscreen.formats.gdf import Gdf
from erpscreen.formats.mne_conditions import conditions_in, eeglab_conditions, start_in
from erpscreen.formats.mne_epochs import read_epoched
from erpscreen.formats.mne_events import (
    annotation_events,
    capture_mne_warnings,
    trigger_events,
)
from erpscreen.formats.mne_formats import Kind
from erpscreen.formats.neuroscan import sample_format
from erpscreen.formats.parser_errors import as_input_errors
from erpscreen.i18n import lazy_tr
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Event, Float64, Recording, chunk_rows

_VOLTS = 107  # FIFF_UNIT_V


# MNE insists on these endings, in this letter case: the main file's, then its companions'.
_SUFFIXES = {
    Kind.EEGLAB: (".set", ".fdt"),
    Kind.GDF: (".gdf",),
    Kind.ANT: (".cnt", ".evt"),
    Kind.NEUROSCAN: (".cnt",),
    Kind.NIHON_KOHDEN: (".EEG", ".21E", ".PNT", ".LOG"),
}


def read_with_mne(path: Path, kind: Kind) -> Recording:
    with as_input_errors(path, kind.value):
        brainvision = BrainVision.find(path) if kind is Kind.BRAINVISION else None
        gdf = Gdf.read(path) if kind is Kind.GDF else None
        lay_out: Callable[[Path], Path] = (
            brainvision.lay_out if brainvision else partial(_lay_out, path, kind)
        )
        if gdf and gdf.lacks_events:
            lay_out = gdf.with_empty_table
        with capture_mne_warnings() as mne_warnings:
            raw = _open_in_temporary_folder(lay_out, kind)
        if isinstance(raw, Recording):
            return replace(raw, name=path.name)
        samples, findings = _extent(path, kind, raw, brainvision)
        rate_hz, types = float(raw.info["sfreq"]), raw.get_channel_types()
        if kind is Kind.EEGLAB:
            passband, reference = eeglab_conditions(path)
        else:
            passband, reference = conditions_in(raw.info)
        if brainvision:
            passband, reference = passband.narrowed_by(brainvision.passband), brainvision.reference
    if kind is Kind.NIHON_KOHDEN:  # MNE takes any name with a Z, such as FZ, for something else
        types = [
            "eeg" if parse_label(label)[0] else ch_type
            for label, ch_type in zip(raw.ch_names, types, strict=True)
        ]
    units = []
    for index, (channel, ch_type) in enumerate(zip(raw.info["chs"], types, strict=True)):
        if ch_type == "stim":
            units.append(("", 1.0))
        elif gdf:
            units.append(gdf.units[index])
        else:
            units.append(_unit(channel, ch_type))
    events = annotation_events(raw, mne_warnings)
    # MNE fails on a chunk that crosses the end of one of Nihon Kohden's blocks.
    boundaries = [e for e in events if kind is Kind.NIHON_KOHDEN and e.label == "EDGE boundary"]
    ends = {samples, *(round(boundary.onset_s * rate_hz + 0.5) for boundary in boundaries)}
    edges = sorted({*range(0, samples, 8 * chunk_rows(len(units))), *ends})

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        factors = [units[index][1] for index in indices]
        for start, end in pairwise(edges):
            with as_input_errors(path, kind.value):
                chunk = raw.get_data(list(indices), start, end, verbose="error")
            yield np.ascontiguousarray(chunk.T * factors)

    triggers: list[Event]
    aliases: list[tuple[str, str]]
    if kind is Kind.NIHON_KOHDEN:  # its Mark channels are analogue
        triggers, aliases = [], []
    else:
        triggers, aliases = trigger_events(path.name, raw, source, len(events))
    return Recording(
        name=path.name,
        channels=tuple(
            Channel(label, unit, auxiliary=ch_type != "eeg" or label in raw.info["bads"])
            for label, ch_type, (unit, _) in zip(raw.ch_names, types, units, strict=True)
        ),
        sample_rate_hz=rate_hz,
        samples=samples,
        source=source,
        events=tuple(sorted([*events, *triggers])),
        aliases=tuple(aliases),
        mains_hz=raw.info["line_freq"],
        started_at=start_in(raw.info),
        simulated="SIMULATED" in (raw.info["description"] or ""),
        findings=tuple(findings),
        passband=gdf.passband if gdf else passband,
        reference=reference,
    )


def _unit(channel: dict[str, Any], ch_type: str) -> tuple[str, float]:
    """A channel's unit, and the factor that takes MNE's values to it."""
    is_voltage = ch_type == "eeg" or channel["unit"] == _VOLTS
    return ("uV" if is_voltage else ""), 1e6


def _extent(
    path: Path, kind: Kind, raw: Any, brainvision: BrainVision | None
) -> tuple[int, list[Finding]]:
    """The number of samples that the file really holds, and findings about what is missing."""
    samples, channels = int(raw.n_times), len(raw.ch_names)
    data_file = Path(raw.filenames[0] or path)
    findings = list(brainvision.findings) if brainvision else []
    is_cut = False
    if brainvision:
        data_file, is_cut = brainvision.data, brainvision.is_cut_short(channels, samples)
    elif (
        data_file.suffix.lower() == ".fdt"
        and (stored := data_file.stat().st_size // (4 * channels)) < samples
    ):
        samples, is_cut = stored, True
    elif kind is Kind.NIHON_KOHDEN and not find_sibling(path, log := f"{path.stem}.LOG"):
        findings.append(warning(Code.MARKER_FILE_MISSING, name=path.name, missing=log))
    if is_cut:
        seconds = samples / float(raw.info["sfreq"])
        findings.append(warning(Code.DATA_CUT_SHORT, name=data_file.name, seconds=seconds))
    return samples, findings


def _lay_out(path: Path, kind: Kind, folder: Path) -> Path:
    """The file itself if MNE will take it, or else a link to it with the ending that MNE wants."""
    is_gzipped = path.suffix.lower() == ".gz"
    endings = _SUFFIXES.get(kind) or (".fif.gz" if is_gzipped else ".fif",)
    if missing := [part.name for part in later_parts(path) if not part.exists()]:
        raise InputError(
            lazy_tr(
                "{name} is split, and its part {part} is missing; copy all the parts into one "
                "folder, under their original names.",
                name=path.name,
                part=missing[0],
            )
        )
    is_path_accepted = str(path.absolute()).isascii() or kind is not Kind.ANT  # antio needs ASCII
    if path.name.endswith(endings[0]) and kind is not Kind.NIHON_KOHDEN and is_path_accepted:
        return path
    stem = Path(path.stem).stem if is_gzipped else path.stem
    link_stem = stem if is_path_accepted else "recording"
    (folder / (link_stem + endings[0])).symlink_to(path.absolute())
    for ending in endings[1:]:
        if companion := find_sibling(path, stem + ending):
            (folder / (link_stem + ending)).symlink_to(companion.absolute())
    for sibling in path.absolute().parent.iterdir():  # which the file may refer to by name
        if sibling.suffix.lower() in (".fdt", ".fif") and not (folder / sibling.name).exists():
            (folder / sibling.name).symlink_to(sibling)
    return folder / (link_stem + endings[0])


def _open_in_temporary_folder(lay_out: Callable[[Path], Path], kind: Kind) -> Any:
    """Open the file that `lay_out` puts in a temporary folder, which lasts as long as the Raw."""
    folder = Path(tempfile.mkdtemp(prefix="erpscreen-"))
    try:
        raw = _open(lay_out(folder), kind)
    except BaseException:
        shutil.rmtree(folder)
        raise
    if isinstance(raw, Recording) or not any(folder.iterdir()):
        shutil.rmtree(folder)
    else:
        weakref.finalize(raw, shutil.rmtree, folder, ignore_errors=True)
    return raw


def _open(path: Path, kind: Kind) -> Any:
    """MNE's Raw, or a Recording if the file holds epochs or averages."""
    if kind is Kind.ANT and not find_spec("antio"):
        raise InputError(
            lazy_tr("{name} is from ANT Neuro, which needs: pip install antio.", name=path.name)
        )
    import mne

    match kind:
        case Kind.BRAINVISION:
            return _convert_annotations(
                mne.io.read_raw_brainvision(path, verbose="warning"), unescaped
            )
        case Kind.GDF:
            return mne.io.read_raw_gdf(path, verbose="warning")
        case Kind.ANT:
            return mne.io.read_raw_ant(path, verbose="warning")
        case Kind.NEUROSCAN:
            # MNE's "old" header takes a label's fifth letter for the mark of a bad channel.
            bits = sample_format(path)
            return mne.io.read_raw_cnt(path, data_format=bits, header="new", verbose="warning")
        case Kind.NIHON_KOHDEN:
            # Latin-1 takes any bytes. MNE drops a mark that is not in the encoding that it is given.
            raw = mne.io.read_raw_nihon(path, encoding="latin-1", verbose="warning")
            return _convert_annotations(raw, lambda label: decoded(label.encode("latin-1")))
    try:
        reader = mne.io.read_raw_fif if kind is Kind.FIF else mne.io.read_raw_eeglab
        return reader(path, verbose="warning")
    except (TypeError, ValueError):  # how MNE says that it is not continuous, among other things
        if (epoched := read_epoched(path, path.name, kind.value)) is None:
            raise
        return epoched


def _convert_annotations(raw: Any, convert: Callable[[str], str]) -> Any:
    """Pass each annotation's text through `convert`, and return the Raw."""
    raw.annotations.rename({label: convert(label) for label in set(raw.annotations.description)})
    return raw
