"""BrainVision, EEGLAB and FIF, through MNE, which is imported only for them."""

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError
from erpscreen.formats.markers import check_event_count, code_events
from erpscreen.formats.mne_epochs import read_cut
from erpscreen.recording.types import Channel, Event, Float64, Recording, chunk_rows

FORMATS = {".vhdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF", ".fif.gz": "FIF"}
_VOLTS = 107  # FIFF_UNIT_V


@contextmanager
def _as_input_errors(path: Path, kind: str) -> Iterator[None]:
    """MNE raises whatever its parsers happen to; to the user it all means a bad file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except FileNotFoundError as error:
        missing = f" {Path(error.filename).name}" if error.filename else ""
        raise InputError(
            f"{path.name} needs its companion file{missing}, which is missing; copy the whole "
            "set of files into one folder, under their original names."
        ) from None
    except Exception as error:
        detail = (str(error).splitlines() or [type(error).__name__])[0][:120].rstrip(".")
        raise InputError(
            f"{path.name} cannot be read as {kind} data ({detail}); export it as EDF."
        ) from error


def read_with_mne(path: Path, suffix: str) -> Recording:
    kind = FORMATS[suffix]
    with _as_input_errors(path, kind):
        raw = _open(path, kind) if path.name.endswith(suffix) else _open_renamed(path, kind)
        if isinstance(raw, Recording):
            return replace(raw, name=path.name)
        rate_hz, types = float(raw.info["sfreq"]), raw.get_channel_types()

    def read(indices: Sequence[int], scale: float) -> Iterator[Float64]:
        rows = 8 * chunk_rows(len(raw.ch_names))
        for start in range(0, raw.n_times, rows):
            with _as_input_errors(path, kind):
                chunk = raw.get_data(list(indices), start, start + rows, verbose="error")
            yield np.ascontiguousarray(chunk.T * scale)

    notes = raw.annotations
    events = [
        Event(float(onset - raw.first_time), " ".join(str(label).split()), float(duration))
        for onset, duration, label in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    for index in (i for i, channel_type in enumerate(types) if channel_type == "stim"):
        codes = np.concatenate(list(read([index], 1.0)))[:, 0]
        events += [Event(at / rate_hz, label) for at, label in code_events(np.rint(codes), None)]
        check_event_count(path.name, len(events))
    return Recording(
        name=path.name,
        channels=tuple(
            Channel(
                channel["ch_name"],
                "uV" if channel["unit"] == _VOLTS and channel_type != "stim" else "",
                auxiliary=channel_type != "eeg" or channel["ch_name"] in raw.info["bads"],
            )
            for channel, channel_type in zip(raw.info["chs"], types, strict=True)
        ),
        sample_rate_hz=rate_hz,
        samples=int(raw.n_times),
        source=lambda indices: read(indices, 1e6),
        events=tuple(sorted(events)),
        mains_hz=raw.info["line_freq"],
        started_at=raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None),
        simulated="SIMULATED" in (raw.info["description"] or ""),
    )


def _open_renamed(path: Path, kind: str) -> Any:
    """MNE insists on lower-case extensions, so it is shown links that have them."""
    folder = Path(tempfile.mkdtemp(prefix="erpscreen-"))
    try:
        stem = path.name.partition(".")[0]
        for sibling in path.absolute().parent.iterdir():
            if sibling.name.partition(".")[0].lower() == stem.lower():
                for name in (sibling.name, stem + sibling.name[len(stem) :].lower()):
                    if not (folder / name).exists():
                        (folder / name).symlink_to(sibling)
        raw = _open(folder / (stem + path.name[len(stem) :].lower()), kind)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(raw, shutil.rmtree, folder, ignore_errors=True)
    return raw


def _open(path: Path, kind: str) -> Any:
    """MNE's Raw, or a Recording if the file holds epochs or averages."""
    import mne

    if kind == "BrainVision":
        return mne.io.read_raw_brainvision(path, verbose="error")
    try:
        reader = mne.io.read_raw_fif if kind == "FIF" else mne.io.read_raw_eeglab
        return reader(path, verbose="error")
    except (TypeError, ValueError):  # how MNE says that it is not continuous, among other things
        if (cut := read_cut(path, path.name, kind)) is None:
            raise
        return cut
