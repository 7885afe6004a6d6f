"""The BIDS sidecars that describe a recording."""

import glob
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.formats.bids.events import with_events
from erpscreen.formats.bids.filters import described_passband, passband_from_cutoffs
from erpscreen.formats.bids.visits import entities
from erpscreen.formats.companions import later_parts
from erpscreen.formats.delimited import open_text
from erpscreen.formats.header_conditions import (
    narrowest,
    reference_in,
    sampled_at,
    shared_passband,
    shared_reference,
)
from erpscreen.formats.reader import read_file
from erpscreen.formats.stray_events import without_stray_events
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, Table, read_table
from erpscreen.i18n import lazy_tr
from erpscreen.recording.electrodes import eeg_among
from erpscreen.recording.types import ReadOptions, Recording, uv_per_unit

_DESCRIPTION_KEYS = ("TaskName", "TaskDescription")
_FILTER_KEYS = ("HardwareFilters", "SoftwareFilters")


def read_run(path: Path, options: ReadOptions) -> Recording:
    """Read a file together with its BIDS sidecars, if it has any."""
    recording = read_file(path, options)
    if "sub" in entities(path):
        recording = _with_sidecars(recording, path)
    return without_stray_events(recording)


def _with_sidecars(recording: Recording, path: Path) -> Recording:
    metadata: dict[str, Any] = {}
    for sidecar in _sidecars(path, "eeg.json"):
        metadata |= read_json(sidecar)
    mains_hz = metadata.get("PowerLineFrequency")
    recording = replace(
        recording,
        task=entities(path).get("task"),
        descriptions=tuple(str(metadata[k])[:2000] for k in _DESCRIPTION_KEYS if k in metadata),
        mains_hz=float(mains_hz) if mains_hz in (50, 60, "50", "60") else recording.mains_hz,
    )
    if not recording.epoching and (events := events_sidecar(path)):
        recording = with_events(recording, events)
    if channel_files := _sidecars(path, "channels.tsv"):
        table = read_table(channel_files[-1], known_columns=["name"])
        recording = _with_conditions(_with_channels(recording, table), table)
    filters = (described_passband(metadata.get(key)) for key in _FILTER_KEYS)
    return replace(
        recording,
        passband=sampled_at(narrowest([recording.passband, *filters]), recording.sample_rate_hz),
        # The file's header comes first: a sidecar is often left as it was after re-referencing.
        reference=recording.reference or reference_in(str(metadata.get("EEGReference", ""))),
    )


def events_sidecar(path: Path) -> Path | None:
    """The events.tsv that applies to a file, if any."""
    return next(reversed(_sidecars(path, "events.tsv")), None) if "sub" in entities(path) else None


def input_files(paths: Sequence[Path]) -> Iterator[Path]:
    """Yield whatever may be read for these recordings: the files that share a name, and sidecars."""
    for path in paths:
        files = [*path.parent.glob(glob.escape(path.stem) + ".*"), path, *later_parts(path)]
        if "sub" in entities(path):
            endings = ("eeg.json", "events.tsv", "channels.tsv")
            files += [sidecar for ending in endings for sidecar in _sidecars(path, ending)]
        yield from sorted({file for file in files if file.is_file()})


def dataset_root(folder: Path) -> Path:
    """The folder that describes these recordings. Some datasets keep theirs in derivatives/."""
    return folder.absolute().parent if folder.name == "derivatives" else folder


def dataset_description(folder: Path) -> dict[str, Any]:
    """A BIDS dataset's description. Its `Name` is the folder's, if it gives none."""
    path = folder / "dataset_description.json"
    description = read_json(path) if path.exists() else {}
    return description | {"Name": str(description.get("Name") or folder.resolve().name)}


def read_json(path: Path) -> dict[str, Any]:
    check_file(path, MAX_TABLE_BYTES)
    with open_text(path) as file:
        try:
            content = json.load(file)
        except (ValueError, RecursionError) as error:
            detail = lazy_tr("its content is not as expected", in_english=str(error))
            raise InputError(
                lazy_tr(
                    "{name} is not valid JSON ({detail}); mend it.", name=path.name, detail=detail
                )
            ) from None
    if not isinstance(content, dict):
        raise InputError(lazy_tr("{name} must hold one JSON object; mend it.", name=path.name))
    return content


def _sidecars(path: Path, ending: str) -> list[Path]:
    """The sidecars that apply to a file by the inheritance rule, the most specific last."""
    file_entities = entities(path).items()
    sidecars = []
    parents = path.absolute().parents
    subject_level = next((i for i, d in enumerate(parents[:3]) if d.name.startswith("sub-")), -1)
    for directory in reversed(parents[: subject_level + 2]):
        candidates = [*directory.glob(f"*_{ending}"), *directory.glob(ending)]
        applying = [
            c for c in candidates if entities(c).items() <= file_entities and c.name[0] != "."
        ]
        sidecars += sorted(applying, key=lambda candidate: len(entities(candidate)))
    return sidecars


def _rows(table: Table, *names: str) -> dict[str, list[str | None]]:
    """The cells of channels.tsv in the named columns, by each channel's case-folded name."""
    columns = [table.require("name"), *map(table.find, names)]
    cells = [table.texts(column) if column else [None] * len(table.rows) for column in columns]
    return {(name or "").casefold(): rest for name, *rest in zip(*cells, strict=True)}


def _with_conditions(recording: Recording, table: Table) -> Recording:
    """The recording with the filters and the reference that channels.tsv states."""
    rows = _rows(table, "low_cutoff", "high_cutoff", "reference")
    labels = [channel.label.casefold() for channel in recording.channels if not channel.auxiliary]
    eeg = [rows[labels[index]] for index in eeg_among(labels) if labels[index] in rows]
    passband = shared_passband(passband_from_cutoffs(low, high) for low, high, _ in eeg)
    return replace(
        recording,
        passband=recording.passband.narrowed_by(passband),
        reference=recording.reference or shared_reference(text or "" for *_, text in eeg),
    )


def _with_channels(recording: Recording, table: Table) -> Recording:
    """Leave out what channels.tsv calls bad or not EEG, and take units that the file lacks."""
    rows = _rows(table, "type", "status", "units")
    channels = []
    for channel in recording.channels:
        kind, status, unit = rows.get(channel.label.casefold(), (None, None, None))
        if (kind or "eeg").lower() != "eeg" or (status or "").lower() == "bad":
            channel = replace(channel, electrode=None, auxiliary=True)
        if unit and uv_per_unit(channel.unit) is None:
            channel = replace(channel, unit=unit)
        channels.append(channel)
    return replace(recording, channels=tuple(channels))
