"""Whether a Neuroscan file has 16 or 32 bits a sample, which its header does not say."""

import struct
from pathlib import Path

import numpy as np

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr

_SETUP_BYTES = 900
_CHANNEL_BYTES = 75


def sample_format(path: Path) -> str:
    """The sample format as MNE names it: "int16" or "int32".

    The header's count of samples decides if it fits the data's size, and otherwise the signal does.
    """
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES).ljust(_SETUP_BYTES, b"\0")
        (channels,) = struct.unpack_from("<H", setup, 370)
        (samples,) = struct.unpack_from("<I", setup, 864)
        (events_at,) = struct.unpack_from("<I", setup, 886)
        start = _SETUP_BYTES + _CHANNEL_BYTES * channels
        if not setup.startswith(b"Version") or not channels or events_at <= start:
            raise InputError(
                lazy_tr(
                    "{name} is not a continuous recording from Neuroscan or ANT Neuro despite its "
                    "name; export it as EDF.",
                    name=path.name,
                )
            )
        if events_at > path.stat().st_size:
            raise InputError(
                lazy_tr(
                    "{name} is cut short, and its marks are lost; copy it again.", name=path.name
                )
            )
        for size in (2, 4):
            if events_at - start == samples * channels * size:
                return f"int{8 * size}"
        file.seek(start)
        data = file.read(min(events_at - start, 4 * channels * 4096))
    data = data[: len(data) // (4 * channels) * 4 * channels]
    # The upper half of a 32-bit sample hardly moves, while any 16-bit sample does.
    halves = np.frombuffer(data, "<i2").reshape(-1, channels, 2).astype(np.int64)
    lower, upper = np.abs(np.diff(halves, axis=0)).sum(axis=(0, 1))
    return "int32" if upper < lower / 20 else "int16"
