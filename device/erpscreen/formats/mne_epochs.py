"""Averaged and epoched FIF files, and epoched EEGLAB files, through MNE."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError
from erpscreen.formats.epochs import epoched_recording, sound_in
from erpscreen.formats.mne_conditions import conditions_in, eeglab_conditions
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Channel, Recording

_MAX_BYTES = 1 << 30  # epochs are held in memory


def read_epoched(path: Path, name: str, kind: str) -> Recording | None:
    """Read an epoched or averaged file. None if it holds neither epochs nor averages."""
    import mne

    if kind == "EEGLAB":
        epochs = mne.read_epochs_eeglab(_size_checked(path), verbose="error")
        recording = _recording(name, epochs, epochs.get_data(), _time_locking_events(path), None)
        passband, reference = eeglab_conditions(path)
        return replace(recording, passband=passband, reference=reference)
    content = mne.what(path)
    if content == "epochs":
        return from_epochs(name, mne.read_epochs(_size_checked(path), verbose="error"))
    if content != "evoked":
        return None
    return from_evokeds(name, mne.read_evokeds(_size_checked(path), verbose="error"))


def from_epochs(name: str, epochs: Any) -> Recording:
    """A Recording from Epochs that are in memory. An event answers to its name and to its code."""
    names = {code: label for label, code in epochs.event_id.items()}
    labels = [names[code] for code in epochs.events[:, 2]]
    recording = _recording(name, epochs, epochs.get_data(verbose="error"), labels, None)
    return replace(recording, aliases=tuple((label, str(code)) for code, label in names.items()))


def from_evokeds(name: str, evokeds: Sequence[Any]) -> Recording:
    """A Recording from one person's averages, each named by its comment."""
    averages = [evoked for evoked in evokeds if evoked.kind == "average"]
    data = np.array([evoked.data for evoked in averages])
    labels = [sound_in(evoked.comment or "") for evoked in averages]
    return _recording(name, averages[0], data, labels, [int(evoked.nave) for evoked in averages])


def _size_checked(path: Path) -> Path:
    """The same path, after checking that the file and its .fdt will fit in memory."""
    if sum(p.stat().st_size for p in (path, path.with_suffix(".fdt")) if p.exists()) > _MAX_BYTES:
        raise InputError(
            lazy_tr("{name} holds over 1 GB of epochs; export fewer channels.", name=path.name)
        )
    return path


def _time_locking_events(path: Path) -> list[str]:
    """Each EEGLAB epoch's event at time zero. MNE joins the labels of all the events within it."""
    from pymatreader import read_mat

    fields = read_mat(str(path), variable_names=["EEG", "epoch"])
    epochs, labels = fields.get("EEG", fields)["epoch"], []
    for latencies, kinds in zip(epochs["eventlatency"], epochs["eventtype"], strict=True):
        kind = np.atleast_1d(kinds).tolist()[int(np.abs(np.ravel(latencies)).argmin())]
        labels.append(kind if isinstance(kind, str) else f"{kind:g}")
    return labels


def _recording(
    name: str, instance: Any, volts: np.ndarray, labels: list[str], counts: list[int] | None
) -> Recording:
    info = instance.info
    channels = [
        Channel(label, auxiliary=kind != "eeg" or label in info["bads"])
        for label, kind in zip(info["ch_names"], instance.get_channel_types(), strict=True)
    ]
    times_s = instance.times[0] + np.arange(len(instance.times)) / info["sfreq"]
    recording = epoched_recording(
        name, channels, 1e6 * volts.swapaxes(1, 2), labels, times_s, counts
    )
    is_simulated = "SIMULATED" in (info["description"] or "")
    passband, reference = conditions_in(info)
    return replace(
        recording,
        mains_hz=info["line_freq"],
        simulated=is_simulated,
        passband=passband,
        reference=reference,
    )
