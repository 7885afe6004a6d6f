"""Make a Recording of MNE's Raw, Epochs or Evoked, without changing the object.

The samples, annotations and bad channels are the object's. MNE drops other things that a file and
its sidecars state, such as the task, the reference and that it is simulated. So these are read from
the object's own file, if that is still there.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from erpscreen.errors import InputError, join_names
from erpscreen.formats.bids.sidecars import events_sidecar, read_run
from erpscreen.formats.bids.visits import entities
from erpscreen.formats.companions import later_parts, main_file
from erpscreen.formats.mne_conditions import conditions_in, start_in
from erpscreen.formats.mne_epochs import from_epochs, from_evokeds
from erpscreen.formats.mne_events import annotation_events, trigger_events
from erpscreen.formats.reader import as_read, at_rate
from erpscreen.formats.stray_events import without_stray_events
from erpscreen.recording.annotations import Meaning, meaning_of
from erpscreen.recording.electrodes import parse_label
from erpscreen.recording.types import Channel, Event, Float64, ReadOptions, Recording, chunk_rows

_SAME_EVENT_S = 0.01
_ENDED = "end of rest"  # a mark of no known state


def is_mne_object(value: object) -> bool:
    mne = sys.modules.get("mne")  # nobody holds one of its objects without having imported it
    return mne is not None and isinstance(value, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked)


def files_of(instance: Any) -> list[Path]:
    """Return the files that an object was read from. A split file counts once."""
    raw = getattr(instance, "_raw", None) or instance  # Epochs keep their Raw until they are loaded
    names = raw.filenames if hasattr(raw, "filenames") else [getattr(raw, "filename", None)]
    paths = [Path(name) for name in dict.fromkeys(names) if name]
    paths = [(main_file(path) or path) if path.exists() else path for path in paths]
    parts = {part for path in paths for part in later_parts(path)}
    return [path for path in paths if path not in parts]


def read_objects(instances: Sequence[Any], options: ReadOptions) -> list[Recording]:
    """Return a Recording for each Raw and each Epochs, and one for all of the Evoked together."""
    import mne

    _refuse_overlap([instance for instance in instances if isinstance(instance, mne.io.BaseRaw)])
    evokeds = [instance for instance in instances if isinstance(instance, mne.Evoked)]
    pairs = [(evokeds[0], _from_evokeds(evokeds))] if evokeds else []
    for instance in instances:
        if isinstance(instance, mne.io.BaseRaw):
            pairs.append((instance, _from_raw(instance)))
        elif isinstance(instance, mne.BaseEpochs):
            pairs.append((instance, _from_epochs(instance)))
    return [_completed(instance, recording, options) for instance, recording in pairs]


def _refuse_overlap(raws: Sequence[Any]) -> None:
    for a, b in combinations(raws, 2):
        shared_s = min(r.first_time + r.times[-1] for r in (a, b)) - max(a.first_time, b.first_time)
        if shared_s > 0 and set(files_of(a)) & set(files_of(b)):
            raise InputError(
                f"Two of these Raw hold the same stretch of {_name(a)}, which would count it twice; "
                "give it once."
            )


def _name(instance: Any) -> str:
    return next((path.name for path in files_of(instance)), type(instance).__name__)


def _from_raw(raw: Any) -> Recording:
    name, info, types = _name(raw), raw.info, raw.get_channel_types()
    rows = 8 * chunk_rows(len(types))

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        factors = [1.0 if types[index] == "stim" else 1e6 for index in indices]
        for start in range(0, raw.n_times, rows):
            chunk = raw.get_data(list(indices), start, start + rows, verbose="error")
            yield np.ascontiguousarray(chunk.T * factors)

    events = annotation_events(raw, ())
    triggers, aliases = trigger_events(name, raw, source, len(events))
    passband, reference = conditions_in(info)
    return Recording(
        name=name,
        channels=tuple(
            Channel(
                label,
                "" if ch_type == "stim" else "uV",
                auxiliary=ch_type != "eeg" or label in info["bads"],
            )
            for label, ch_type in zip(raw.ch_names, types, strict=True)
        ),
        sample_rate_hz=float(info["sfreq"]),
        samples=int(raw.n_times),
        source=source,
        events=tuple(sorted([*events, *triggers])),
        aliases=tuple(aliases),
        mains_hz=info["line_freq"],
        passband=passband,
        reference=reference,
    )


def _from_epochs(epochs: Any) -> Recording:
    if epochs.tmin >= 0:
        raise InputError(
            "These Epochs do not start before a sound. For the sounds, cut them from -0.2 to 0.8 s; "
            "for rest, give the Raw, with BAD annotations on what you would drop."
        )
    # Loading drops the bad epochs from the object itself.
    loaded = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    if not len(loaded):
        raise InputError("Every one of these Epochs was dropped; see their drop_log.")
    return from_epochs(_name(epochs), loaded)


def _from_evokeds(evokeds: Sequence[Any]) -> Recording:
    first = evokeds[0]
    for evoked in evokeds:
        if evoked.ch_names != first.ch_names or not np.array_equal(evoked.times, first.times):
            raise InputError(
                "The Evoked of one visit must have the same channels and times; give one person's."
            )
    if not any(evoked.kind == "average" for evoked in evokeds):
        raise InputError("These Evoked are standard errors; give the averages.")
    recording = from_evokeds(_name(first), evokeds)
    bads = {label for evoked in evokeds for label in evoked.info["bads"]}
    channels = (replace(c, auxiliary=True) if c.label in bads else c for c in recording.channels)
    return replace(recording, channels=tuple(channels))


def _completed(instance: Any, recording: Recording, options: ReadOptions) -> Recording:
    """Return the recording with what its file states, and with the options applied."""
    info, paths = instance.info, files_of(instance)
    tasks = {entities(path).get("task") for path in paths if "sub" in entities(path)}
    if len(tasks) > 1:
        raise InputError(
            "This Raw joins runs of different tasks, which cannot then be told apart; give each "
            "run by itself, as in screen(rest, oddball)."
        )
    recording = replace(
        recording,
        task=next(iter(tasks), None),
        simulated="SIMULATED" in f"{info['description']} {info['subject_info']}",
        started_at=start_in(info),
    )
    for path in paths:
        with suppress(InputError):  # it has gone, or only MNE reads its format
            stated = read_run(path, ReadOptions())
            recording = _with_statements(recording, stated, instance)
            if len(paths) == 1 and not recording.epoching:
                recording = _with_lost_events(recording, stated, instance, path)
    if options.unit:
        recording = _in_mnes_own_numbers(recording)
    if options.rate_hz:
        recording = at_rate(recording, options.rate_hz)
    return without_stray_events(as_read(recording, options))


def _with_statements(recording: Recording, stated: Recording, instance: Any) -> Recording:
    in_file = {parse_label(c.label)[0] or c.label: c for c in stated.channels}
    in_file |= {channel.label: channel for channel in stated.channels}
    start = next(recording.source(range(len(recording.channels))))
    channels: list[Channel] = []
    overruled: list[str] = []
    for channel, typical in zip(recording.channels, np.median(np.abs(start), axis=0), strict=True):
        if original := in_file.get(channel.label) or in_file.get(
            parse_label(channel.label)[0] or ""
        ):
            if original.auxiliary and not channel.auxiliary:
                channel = replace(channel, auxiliary=True)
                overruled += filter(None, parse_label(channel.label)[:1])
            if typical < 2 * max(map(abs, original.rails_uv)):  # or else it has been rescaled
                channel = replace(channel, rails=original.rails_uv)
        channels.append(channel)
    notes = recording.warnings
    if overruled and getattr(instance, "preload", True):
        notes += (
            f"{join_names(overruled)} are left out, even if they were interpolated, because "
            f"{stated.name} or its channels.tsv marks them as bad.",
        )
    is_rereferenced = instance.info["custom_ref_applied"]
    return replace(
        recording,
        channels=tuple(channels),
        warnings=notes,
        descriptions=stated.descriptions,
        default_labels=stated.default_labels,
        mains_hz=recording.mains_hz or stated.mains_hz,
        simulated=recording.simulated or stated.simulated,
        passband=recording.passband.narrowed_by(stated.passband),
        reference=recording.reference or (None if is_rereferenced else stated.reference),
    )


def _with_lost_events(recording: Recording, stated: Recording, raw: Any, path: Path) -> Recording:
    """Return the recording with the events of its file that MNE does not read, or has cropped."""
    cropped_s = _cropped_s(raw, path)
    is_guessed = recording.events and not (raw.annotations or "stim" in raw)
    if is_guessed:  # from a channel's name, which the file's own reader judges better
        recording = replace(recording, events=(), aliases=())
    if is_guessed or events_sidecar(path):
        recording = _with_files_events(recording, stated, cropped_s)
    # Without the last mark before a crop, open eyes could pass for rest.
    states = [
        event
        for event in stated.events
        if 0 <= event.onset_s < cropped_s
        and meaning_of(event.label) not in (Meaning.REMARK, Meaning.UNKNOWN)
    ]
    if not states or states[-1].onset_s + states[-1].duration_s > cropped_s:
        return recording
    has_ended = states[-1].duration_s > 0
    mark = Event(0.0, _ENDED if has_ended else states[-1].label)
    return replace(recording, events=tuple(sorted([mark, *recording.events])))


def _with_files_events(recording: Recording, stated: Recording, cropped_s: float) -> Recording:
    """Return the recording with the file's events too, such as those of its events.tsv.

    Where one of its own coincides with one of them, the file's takes its place.
    """
    shifted = [replace(event, onset_s=event.onset_s - cropped_s) for event in stated.events]
    listed = [
        event
        for event in shifted
        if event.onset_s + event.duration_s >= 0 and event.onset_s <= recording.duration_s
    ]
    onsets_s = np.array([event.onset_s for event in listed])
    own = [
        event
        for event in recording.events
        if event.label.lower().startswith("bad")
        or not (np.abs(onsets_s - event.onset_s) < _SAME_EVENT_S).any()
    ]
    return replace(
        recording, events=tuple(sorted({*own, *listed})), aliases=recording.aliases + stated.aliases
    )


def _cropped_s(raw: Any, path: Path) -> float:
    """Return how much has been cropped from the start. Only a FIF file starts after time zero."""
    import mne

    is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
    start_s = mne.io.read_raw_fif(path, verbose="error").first_time if is_fif else 0.0
    return float(raw.first_time - start_s)


def _in_mnes_own_numbers(recording: Recording) -> Recording:
    """Return the recording with the numbers of `get_data()`, whose true unit the user has given."""

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        return (chunk / 1e6 for chunk in recording.source(indices))

    channels = tuple(
        replace(c, unit=c.unit and "V", rails=(c.rails[0] / 1e6, c.rails[1] / 1e6))
        for c in recording.channels
    )
    return replace(recording, channels=channels, source=source)
