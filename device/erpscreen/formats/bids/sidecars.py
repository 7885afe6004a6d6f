"""The BIDS sidecars that describe a recording."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from erpscreen.errors import InputError
from erpscreen.formats.bids.events import with_events
from erpscreen.formats.bids.visits import entities
from erpscreen.formats.decoding import open_text
from erpscreen.formats.files import check_file
from erpscreen.formats.read import ReadOptions, read_file
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, read_table
from erpscreen.recording.types import Recording, uv_per_unit

_DESCRIBING = ("TaskName", "TaskDescription")


def read_run(path: Path, options: ReadOptions) -> Recording:
    """Read a file together with its BIDS sidecars, if it has any."""
    recording = read_file(path, options)
    if "sub" not in entities(path):
        return recording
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
        recording = _with_channels(recording, sidecar)
    return recording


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


def _with_channels(recording: Recording, path: Path) -> Recording:
    """Leave out what channels.tsv calls bad or not EEG, and take units that the file lacks."""
    table = read_table(path, known_columns=["name"])
    columns = [table.require("name"), *map(table.find, ("type", "status", "units"))]
    cells = [table.texts(column) if column else [None] * len(table.rows) for column in columns]
    rows = {(name or "").casefold(): rest for name, *rest in zip(*cells, strict=True)}
    channels = []
    for channel in recording.channels:
        kind, status, unit = rows.get(channel.label.casefold(), (None, None, None))
        if (kind or "eeg").lower() != "eeg" or (status or "").lower() == "bad":
            channel = replace(channel, electrode=None, auxiliary=True)
        if unit and uv_per_unit(channel.unit) is None:
            channel = replace(channel, unit=unit)
        channels.append(channel)
    return replace(recording, channels=tuple(channels))
