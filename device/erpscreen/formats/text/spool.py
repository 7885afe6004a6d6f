"""Rows of numbers, parsed once and kept out of memory."""

import tempfile
import weakref

import numpy as np

from erpscreen.errors import InputError, system_cause
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Float64

_IN_MEMORY_BYTES = 8 << 20


class Spool:
    """A buffer of rows: in memory for a short recording, in an unnamed temporary file otherwise."""

    def __init__(self, name: str, width: int) -> None:
        self._name, self._width, self.rows = name, width, 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, rows: Float64) -> None:
        try:
            self._file.write(rows.tobytes())
        except OSError as error:
            raise InputError(
                lazy_tr(
                    "Reading {name} needs room in {folder} ({cause}); free some, or name another "
                    "folder in TMPDIR.",
                    name=self._name,
                    folder=tempfile.gettempdir(),
                    cause=system_cause(error),
                )
            ) from None
        self.rows += len(rows)

    def read(self, first: int, end: int) -> Float64:
        self._file.seek(8 * self._width * first)
        data = self._file.read(8 * self._width * (end - first))
        return np.frombuffer(data, np.float64).reshape(-1, self._width)
