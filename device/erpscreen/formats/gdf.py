"""What MNE does not take from a GDF header: most units, and a file without a table of events."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from erpscreen.formats.delimited import decoded
from erpscreen.formats.header_conditions import passband_between, passband_in, shared_passband
from erpscreen.recording.conditions import Passband
from erpscreen.recording.electrodes import eeg_among
from erpscreen.recording.types import check_limits

_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_SCALED_BY_MNE = {4274: 1e3, 4275: 1e6}


@dataclass(frozen=True)
class Gdf:
    path: Path
    units: list[tuple[str, float]]
    """Each channel's unit, and the factor that takes MNE's values to it."""
    passband: Passband
    lacks_events: bool
    """Whether it is a version 1 file that ends with its samples, without a table of events."""

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as file:
            fixed = file.read(256)
            count = int.from_bytes(fixed[252:254], "little")
            check_limits(path.name, count, 0, 0)
            table = file.read(256 * count)

        def fields(offset: int, width: int) -> list[bytes]:
            return [table[offset * count + width * i :][:width] for i in range(count)]

        def texts(offset: int, width: int) -> list[str]:
            return [decoded(raw.partition(b"\0")[0]).strip() for raw in fields(offset, width)]

        def numbers(offset: int, kind: str) -> list[int]:
            return list(np.frombuffer(table, kind, count, offset * count).tolist())

        eeg = eeg_among(texts(0, 16))
        if float(fixed[4:8]) >= 1.9:
            units = [
                (_UNIT_CODES.get(code, text), _SCALED_BY_MNE.get(code, 1))
                for code, text in zip(numbers(102, "<u2"), texts(96, 6), strict=True)
            ]
            low_hz, high_hz = numbers(204, "<f4"), numbers(208, "<f4")
            passband = shared_passband(passband_between(high_hz[i], low_hz[i]) for i in eeg)
            return cls(path, units, passband, lacks_events=False)
        factors = [1e6 if raw.strip().startswith(b"uV") else 1 for raw in fields(96, 8)]
        record_bytes = sum(
            samples * _SAMPLE_BYTES.get(kind, 0)
            for samples, kind in zip(numbers(216, "<u4"), numbers(220, "<u4"), strict=True)
        )
        end = 256 * (count + 1) + int.from_bytes(fixed[236:244], "little") * record_bytes
        prefiltering = texts(136, 80)
        return cls(
            path,
            list(zip(texts(96, 8), factors, strict=True)),
            shared_passband(passband_in(prefiltering[i]) for i in eeg),
            lacks_events=path.stat().st_size == end,
        )

    def with_empty_table(self, folder: Path) -> Path:
        """A copy in that folder, with the table of events that MNE insists on."""
        copy = Path(shutil.copyfile(self.path, folder / "recording.gdf"))
        with copy.open("ab") as file:
            file.write(b"\1" + bytes(7))
        return copy
