"""The formats that MNE reads for us. It is imported only for them."""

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
from erpscreen.formats.mne_conditions import conditions_in, eeglab_conditions
from erpscreen.formats.mne_epochs import read_cut
from erpscreen.formats.mne_events import annotated, overheard, triggered
from erpscreen.formats.mne_formats import Kind
from erpscreen.formats.neuroscan import sample_format
from erpscreen.formats.parser_errors import as_input_errors
from erpscreen.formats.stim_channels import check_event_count, is_trigger_label
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Event, Float64, Recording, chunk_rows

_VOLTS = 107  # FIFF_UNIT_V


# MNE insists on these endings, in this letter case: the main file's, then its companions'.
_ENDINGS = {
    Kind.EEGLAB: (".set", ".fdt"),
    Kind.GDF: (".gdf",),
    Kind.ANT: (".cnt", ".evt"),
    Kind.NEUROSCAN: (".cnt",),
    Kind.NIHON_KOHDEN: (".EEG", ".21E", ".PNT", ".LOG"),
}


def read_with_mne(path: Path, kind: Kind) -> Recording:
    with as_input_errors(path, kind.value):
        files = BrainVision.find(path) if kind is Kind.BRAINVISION else None
        gdf = Gdf.read(path) if kind is Kind.GDF else None
        lay_out = files.lay_out if files else partial(_lay_out, path, kind)
        with overheard() as complaints:
            raw = _open_through(gdf.with_empty_table if gdf and gdf.lacks_events else lay_out, kind)
        if isinstance(raw, Recording):
            return replace(raw, name=path.name)
        samples, findings = _extent(path, kind, raw, files)
        rate_hz, types = float(raw.info["sfreq"]), raw.get_channel_types()
        passband, reference = (
            eeglab_conditions(path) if kind is Kind.EEGLAB else conditions_in(raw.info)
        )
        if files:
            passband, reference = passband.narrowed_by(files.passband), files.reference
    if kind is Kind.NIHON_KOHDEN:  # MNE takes any name with a Z, such as FZ, for something else
        types = [
            "eeg" if parse_label(n)[0] else t for n, t in zip(raw.ch_names, types, strict=True)
        ]
    units = [
        ("", 1.0) if of_type == "stim" else gdf.units[index] if gdf else _unit(channel, of_type)
        for index, (channel, of_type) in enumerate(zip(raw.info["chs"], types, strict=True))
    ]
    events = annotated(raw, complaints)
    # MNE fails on a piece that crosses the end of one of Nihon Kohden's blocks.
    seams = [e for e in events if kind is Kind.NIHON_KOHDEN and e.label == "EDGE boundary"]
    ends = {samples, *(round(seam.onset_s * rate_hz + 0.5) for seam in seams)}
    edges = sorted({*range(0, samples, 8 * chunk_rows(len(units))), *ends})

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        factors = [units[index][1] for index in indices]
        for start, end in pairwise(edges):
            with as_input_errors(path, kind.value):
                chunk = raw.get_data(list(indices), start, end, verbose="error")
            yield np.ascontiguousarray(chunk.T * factors)

    lines = [i for i, of_type in enumerate(types) if of_type == "stim"]
    if not lines and not events:
        lines = [i for i, label in enumerate(raw.ch_names) if is_trigger_label(label)][:1]
    aliases: list[tuple[str, str]] = []
    for index in () if kind is Kind.NIHON_KOHDEN else lines:  # its Mark channels are analogue
        found = triggered(path.name, np.concatenate(list(source([index])))[:, 0], rate_hz)
        events += [Event(at / rate_hz, label) for at, label in found.marks]
        aliases += found.aliases
        check_event_count(path.name, len(events))
    return Recording(
        name=path.name,
        channels=tuple(
            Channel(label, unit, auxiliary=of_type != "eeg" or label in raw.info["bads"])
            for label, of_type, (unit, _) in zip(raw.ch_names, types, units, strict=True)
        ),
        sample_rate_hz=rate_hz,
        samples=samples,
        source=source,
        events=tuple(sorted(events)),
        aliases=tuple(aliases),
        mains_hz=raw.info["line_freq"],
        started_at=raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None),
        simulated="SIMULATED" in (raw.info["description"] or ""),
        findings=tuple(findings),
        passband=gdf.passband if gdf else passband,
        reference=reference,
    )


def _unit(channel: dict[str, Any], of_type: str) -> tuple[str, float]:
    """A channel's unit, and the factor that takes MNE's values to it."""
    return "uV" if of_type == "eeg" or channel["unit"] == _VOLTS else "", 1e6


def _extent(
    path: Path, kind: Kind, raw: Any, files: BrainVision | None
) -> tuple[int, list[Finding]]:
    """How many samples there really are, and what is missing."""
    samples, channels, data = int(raw.n_times), len(raw.ch_names), Path(raw.filenames[0] or path)
    findings, is_cut = list(files.findings) if files else [], False
    if files:
        data, is_cut = files.data, files.is_cut_short(channels, samples)
    elif (
        data.suffix.lower() == ".fdt" and (held := data.stat().st_size // (4 * channels)) < samples
    ):
        samples, is_cut = held, True
    elif kind is Kind.NIHON_KOHDEN and not find_sibling(path, log := f"{path.stem}.LOG"):
        findings.append(warning(Code.MARKER_FILE_MISSING, name=path.name, missing=log))
    if is_cut:
        seconds = samples / float(raw.info["sfreq"])
        findings.append(warning(Code.DATA_CUT_SHORT, name=data.name, seconds=seconds))
    return samples, findings


def _lay_out(path: Path, kind: Kind, folder: Path) -> Path:
    """The file itself if MNE will take it, or else a link to it with the ending that MNE wants."""
    is_packed = path.suffix.lower() == ".gz"
    endings = _ENDINGS.get(kind) or (".fif.gz" if is_packed else ".fif",)
    if lost := [part.name for part in later_parts(path) if not part.exists()]:
        raise InputError(
            f"{path.name} is split, and its part {lost[0]} is missing; copy all the parts into one "
            "folder, under their original names."
        )
    is_plain = str(path.absolute()).isascii() or kind is not Kind.ANT  # its library wants that
    if path.name.endswith(endings[0]) and kind is not Kind.NIHON_KOHDEN and is_plain:
        return path
    stem = Path(path.stem).stem if is_packed else path.stem
    shown = stem if is_plain else "recording"
    (folder / (shown + endings[0])).symlink_to(path.absolute())
    for ending in endings[1:]:
        if companion := find_sibling(path, stem + ending):
            (folder / (shown + ending)).symlink_to(companion.absolute())
    for sibling in path.absolute().parent.iterdir():  # which the file may refer to by name
        if sibling.suffix.lower() in (".fdt", ".fif") and not (folder / sibling.name).exists():
            (folder / sibling.name).symlink_to(sibling)
    return folder / (shown + endings[0])


def _open_through(lay_out: Callable[[Path], Path], kind: Kind) -> Any:
    """Open a file as it is laid out in a temporary folder, which lasts as long as it is needed."""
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
        raise InputError(f"{path.name} is from ANT Neuro, which needs: pip install antio.")
    import mne

    match kind:
        case Kind.BRAINVISION:
            return _respelt(mne.io.read_raw_brainvision(path, verbose="warning"), unescaped)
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
            return _respelt(raw, lambda mark: decoded(mark.encode("latin-1")))
    try:
        reader = mne.io.read_raw_fif if kind is Kind.FIF else mne.io.read_raw_eeglab
        return reader(path, verbose="warning")
    except (TypeError, ValueError):  # how MNE says that it is not continuous, among other things
        if (cut := read_cut(path, path.name, kind.value)) is None:
            raise
        return cut


def _respelt(raw: Any, spell: Callable[[str], str]) -> Any:
    raw.annotations.rename({mark: spell(mark) for mark in set(raw.annotations.description)})
    return raw
