"""Write a BIDS folder."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from erpscreen.errors import InputError
from erpscreen.formats.edf.writer import storable_rate, write_bdf
from erpscreen.formats.header_conditions import REFERENCE_NAMES
from erpscreen.formats.tables.writer import Row, table_bytes
from erpscreen.recording.types import Recording

_USUAL_RANGE_UV = 187_500.0


class BidsWriter:
    def __init__(self, root: Path, name: str) -> None:
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise InputError(f"{root} is not an empty folder; name a new one.")
        self._root = root
        self.json(
            "dataset_description.json", {"Name": name, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        )

    def add(
        self,
        recording: Recording,
        participant: str,
        session: str | None = None,
        run: int | None = None,
        *,
        reference: str | None = None,
    ) -> None:
        """Write one run as BDF, with its sidecars. Every channel must be a voltage.

        `reference` is the text for `EEGReference`, where more is known than the recording says.
        """
        names = [participant, session] if session else [participant]
        entities = [*names, f"task-{recording.task}"]
        if run is not None:
            entities.append(f"run-{run}")
        stem = "/".join([*names, "eeg", "_".join(entities)])
        rate_hz = storable_rate(recording.sample_rate_hz)
        stretch = recording.sample_rate_hz / rate_hz
        events = tuple(replace(e, onset_s=e.onset_s * stretch) for e in recording.events)
        stored = replace(recording, sample_rate_hz=rate_hz, events=events)
        write_bdf(self._path(f"{stem}_eeg.bdf"), stored, range_uv=_range_uv(recording))
        self.table(
            f"{stem}_events.tsv",
            [
                {
                    "onset": round(e.onset_s, 5),
                    "duration": round(e.duration_s, 5),
                    "trial_type": e.label,
                }
                for e in events
            ],
            columns=("onset", "duration", "trial_type"),
        )
        channels = [{"name": c.label, "type": "EEG", "units": "uV"} for c in recording.channels]
        self.table(f"{stem}_channels.tsv", channels)
        reference_name = REFERENCE_NAMES[recording.reference] if recording.reference else "n/a"
        passband = recording.passband
        corners = {"High-pass": passband.high_pass_hz, "Low-pass": passband.low_pass_hz}
        filters = {name: {"Cutoff (Hz)": hz} for name, hz in corners.items() if hz}
        self.json(
            f"{stem}_eeg.json",
            {
                "TaskName": recording.task,
                "SamplingFrequency": rate_hz,
                "EEGReference": reference or reference_name,
                "PowerLineFrequency": recording.mains_hz or "n/a",
                "SoftwareFilters": filters or "n/a",
                "EEGChannelCount": len(channels),
            },
        )

    def table(self, name: str, rows: Sequence[Row], columns: Sequence[str] = ()) -> None:
        self._path(name).write_bytes(table_bytes(rows, delimiter="\t", columns=columns))

    def json(self, name: str, content: dict[str, Any]) -> None:
        self._path(name).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")

    def _path(self, name: str) -> Path:
        path = self._root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _range_uv(recording: Recording) -> float:
    """The range to store: the source's rails if it has them, so that clipping is still detected."""
    limits_uv = [max(map(abs, c.rails_uv)) for c in recording.channels]
    return float(round(max(limits_uv))) if 100 < max(limits_uv) < 5e6 else _USUAL_RANGE_UV
