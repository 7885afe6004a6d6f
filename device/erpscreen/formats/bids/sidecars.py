"""The BIDS sidecars that describe a recording."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.formats.bids.events import with_events
from erpscreen.formats.bids.filters import cutoffs, described_passband
from erpscreen.formats.bids.visits import entities
from erpscreen.formats.delimited import open_text
from erpscreen.formats.header_conditions import (
    narrowest,
    reference_in,
    sampled_at,
    shared_passband,
    shared_reference,
)
from erpscreen.formats.reader import ReadOptions, read_file
from erpscreen.formats.stray_events import without_stray_marks
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, Table, read_table
from erpscreen.recording.electrodes import eeg_among
from erpscreen.recording.types import Recording, uv_per_unit

_DESCRIBING = ("TaskName", "TaskDescription")
_FILTERS = ("HardwareFilters", "SoftwareFilters")


def read_run(path: Path, options: ReadOptions) -> Recording:
    """Read a file together with its BIDS sidecars, if it has any."""
    recording = read_file(path, options)
    return without_stray_marks(
        _described(recording, path) if "sub" in entities(path) else recording
    )


def _described(recording: Recording, path: Path) -> Recording:
    described: dict[str, Any] = {}
    for sidecar in _sidecars(path, "eeg.json"):
        described |= read_json(sidecar)
    mains_hz = described.get("PowerLineFrequency")
    recording = replace(
        recording,
        task=entities(path).get("task"),
        descriptions=tuple(str(described[k])[:2000] for k in _DESCRIBING if k in described),
        mains_hz=float(mains_hz) if mains_hz in (50, 60, "50", "60") else recording.mains_hz,
    )
    for sidecar in () if recording.epoching else _sidecars(path, "events.tsv")[-1:]:
        recording = with_events(recording, sidecar)
    for sidecar in _sidecars(path, "channels.tsv")[-1:]:
        table = read_table(sidecar, known_columns=["name"])
        recording = _with_conditions(_with_channels(recording, table), table)
    filters = (described_passband(described.get(key)) for key in _FILTERS)
    return replace(
        recording,
        passband=sampled_at(narrowest([recording.passband, *filters]), recording.sample_rate_hz),
        # The file's own word comes first: a sidecar is often left as it was after re-referencing.
        reference=recording.reference or reference_in(str(described.get("EEGReference", ""))),
    )


def read_json(path: Path) -> dict[str, Any]:
    check_file(path, MAX_TABLE_BYTES)
    with open_text(path) as file:
        try:
            content = json.load(file)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name} is not valid JSON ({error}); mend it.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path.name} must hold one JSON object; mend it.")
    return content


def _sidecars(path: Path, ending: str) -> list[Path]:
    """The sidecars that apply to a file by the inheritance rule, the most specific last."""
    own, found = entities(path).items(), []
    parents = path.absolute().parents
    subject = next((i for i, d in enumerate(parents[:3]) if d.name.startswith("sub-")), -1)
    for directory in reversed(parents[: subject + 2]):
        candidates = [*directory.glob(f"*_{ending}"), *directory.glob(ending)]
        applying = [c for c in candidates if entities(c).items() <= own and c.name[0] != "."]
        found += sorted(applying, key=lambda candidate: len(entities(candidate)))
    return found


def _rows(table: Table, *names: str) -> dict[str, list[str | None]]:
    """Those columns of channels.tsv, by each channel's name."""
    columns = [table.require("name"), *map(table.find, names)]
    cells = [table.texts(column) if column else [None] * len(table.rows) for column in columns]
    return {(name or "").casefold(): rest for name, *rest in zip(*cells, strict=True)}


def _with_conditions(recording: Recording, table: Table) -> Recording:
    rows = _rows(table, "low_cutoff", "high_cutoff", "reference")
    labels = [channel.label.casefold() for channel in recording.channels if not channel.auxiliary]
    eeg = [rows[labels[index]] for index in eeg_among(labels) if labels[index] in rows]
    passband = shared_passband(cutoffs(low, high) for low, high, _ in eeg)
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
