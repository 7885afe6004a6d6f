"""The Recording type."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpscreen.errors import InputError, repair_encoding
from erpscreen.findings import Code, Finding, in_english, warning
from erpscreen.i18n import lazy_tr
from erpscreen.recording.conditions import Passband, Reference
from erpscreen.recording.electrodes import identify_electrodes

Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_HOURS = 72
MAX_CHANNELS = 512
MAX_RATE_HZ = 50_000
MAX_EVENTS = 1_000_000
CHUNK_VALUES = 1 << 17  # samples times channels in a chunk, so that it stays in the cache

_UV_PER_UNIT = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLINGS = (
    ("\N{MICRO SIGN}", "u"),
    ("\N{GREEK SMALL LETTER MU}", "u"),
    ("micro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    ("volts", "v"),
    ("volt", "v"),
)


@lru_cache(maxsize=64)
def uv_per_unit(unit: str) -> float | None:
    """How many microvolts one of this unit is, or None if it is not a voltage."""
    unit = unit.strip().lower()
    for spelling, short in _SPELLINGS:
        unit = unit.replace(spelling, short)
    return _UV_PER_UNIT.get(unit)


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str = "uV"
    electrode: str | None = None
    against: str | None = None
    """The scalp electrode that the label names as this channel's reference, if any."""
    rails: tuple[float, float] = (-np.inf, np.inf)
    """Values at or beyond these, in `unit`, are clipped."""
    auxiliary: bool = False
    """The file says that this is not EEG."""

    @property
    def rails_uv(self) -> tuple[float, float]:
        scale = uv_per_unit(self.unit) or 1
        return self.rails[0] * scale, self.rails[1] * scale


@dataclass(frozen=True, order=True)
class Event:
    onset_s: float
    label: str
    duration_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Epoching:
    """The layout of an epoched recording, whose epochs are laid end to end with one event each."""

    length: int
    before: float
    """Samples from an epoch's start to its event."""
    averaged: tuple[int | None, ...] | None = None
    """For evoked averages, each one's number of trials, or None where that is unknown."""


@dataclass(frozen=True, kw_only=True)
class Losses:
    """Samples that never arrived."""

    share: float
    """The fraction of the recording's samples that were lost."""
    blur_s: float
    """The share that lies in gaps short enough to be filled, times those gaps' length."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user knows and the file does not say."""

    channels: Sequence[str] = ()
    """Electrodes to keep, or names for the EEG channels in file order; "-" skips one.

    Or pairs such as "E22=Fp1", which name some channels by their labels.
    """
    rate_hz: float | None = None
    unit: str | None = None
    invert: bool = False

    def __post_init__(self) -> None:
        if self.unit is not None and uv_per_unit(self.unit) is None:
            raise InputError(
                lazy_tr("--unit must be V, mV, uV or nV, not {unit!r}.", unit=self.unit)
            )
        if self.rate_hz is not None and not 1 <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                lazy_tr(
                    "--rate must be from 1 to {most} Hz, not {rate_hz:g}.",
                    most=MAX_RATE_HZ,
                    rate_hz=self.rate_hz,
                )
            )


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Signals on one timeline. Samples that are missing from it are NaN."""

    name: str
    channels: tuple[Channel, ...]
    sample_rate_hz: float
    samples: int
    source: Callable[[Sequence[int]], Iterator[Float64]] = field(repr=False)
    """Yields the chosen channels as (samples, channels) chunks, each channel in its own unit."""
    events: tuple[Event, ...] = ()
    mains_hz: float | None = None
    task: str | None = None
    simulated: bool = False
    default_labels: tuple[tuple[str, str], ...] = ()
    """(label, role) pairs that are a convention of the file's format."""
    warnings: tuple[str, ...] = ()
    """The findings in English. Any that a caller adds become findings too, as notes."""
    findings: tuple[Finding, ...] = ()
    epoching: Epoching | None = None
    started_at: datetime | None = None
    """The file's start time, without a time zone. None if it is absent or anonymised."""

    losses: Losses | None = None
    aliases: tuple[tuple[str, str], ...] = ()
    """(label, other name) pairs, such as an event's code."""
    descriptions: tuple[str, ...] = ()
    """What its sidecars say that the person was doing."""
    passband: Passband = field(default_factory=Passband)
    """The filters that its header and sidecars state."""
    reference: Reference | None = None
    """The reference that its header and sidecars state. Channel labels may say more."""
    read_with: ReadOptions = field(default_factory=ReadOptions, repr=False)
    """The options that have been applied, so that none is applied twice."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", repair_encoding(self.name))
        messages = in_english(self.findings)
        notes = [warning(Code.NOTE, text=text) for text in self.warnings if text not in messages]
        object.__setattr__(self, "findings", (*self.findings, *notes))
        object.__setattr__(self, "warnings", (*messages, *in_english(notes)))
        check_limits(self.name, len(self.channels), self.sample_rate_hz, self.samples)

    @classmethod
    def from_array(
        cls,
        data_uv: ArrayLike,
        *,
        labels: Sequence[str],
        sample_rate_hz: float,
        events: Sequence[Event] = (),
        name: str = "array",
        simulated: bool = False,
    ) -> Self:
        """Make a Recording from a (samples, channels) array of microvolts."""
        data = np.asarray(data_uv, dtype=np.float64)
        if data.ndim != 2 or data.shape[1] != len(labels):
            raise InputError(
                f"The data must have the shape (samples, {len(labels)}), not {data.shape}."
            )
        return cls(
            name=name,
            channels=tuple(
                Channel(label, electrode=electrode, against=against)
                for label, (electrode, against) in zip(
                    labels, identify_electrodes(labels), strict=True
                )
            ),
            sample_rate_hz=sample_rate_hz,
            samples=len(data),
            source=array_source(data),
            events=tuple(sorted(events)),
            simulated=simulated,
        )

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate_hz if self.samples else 0.0

    def event_counts(self) -> dict[str, int]:
        return dict(Counter(event.label for event in self.events).most_common())

    def chunks_uv(self, indices: Sequence[int]) -> Iterator[Float64]:
        """Yield the chosen channels in microvolts, in chunks. A non-voltage channel is NaN."""
        scale = np.array([uv_per_unit(self.channels[i].unit) or np.nan for i in indices])
        chunks = self.source(indices)
        if (scale == 1).all():
            yield from chunks
        else:
            yield from (chunk * scale for chunk in chunks)

    def to_array(self) -> Float64:
        """Every channel in microvolts, as (samples, channels), all in memory."""
        everything = range(len(self.channels))
        return np.concatenate([np.empty((0, len(everything))), *self.chunks_uv(everything)])


def array_source(data: Float64) -> Callable[[Sequence[int]], Iterator[Float64]]:
    """A `Recording.source` that reads from a (samples, channels) array."""

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        rows = chunk_rows(len(indices))
        is_all = list(indices) == list(range(data.shape[1]))
        for start in range(0, len(data), rows):
            chunk = data[start : start + rows]
            yield chunk if is_all else chunk.take(indices, axis=1)

    return source


def chunk_rows(channels: int) -> int:
    """The number of samples in a chunk of this many channels."""
    return CHUNK_VALUES // max(1, channels)


def check_limits(name: str, channels: int, rate_hz: float, samples: float) -> None:
    """Raise InputError if there are too many channels or hours, or the rate is out of range."""
    if channels > MAX_CHANNELS:
        raise InputError(
            lazy_tr(
                "{name} has {channels} channels and the limit is {most}; export only the EEG "
                "channels.",
                name=name,
                channels=channels,
                most=MAX_CHANNELS,
            )
        )
    if samples and not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            lazy_tr(
                "{name} has a sample rate of {rate_hz:g} Hz, outside 0 to {most} Hz; check the "
                "rate, or export it at a lower one.",
                name=name,
                rate_hz=rate_hz,
                most=MAX_RATE_HZ,
            )
        )
    if samples and not samples / rate_hz <= MAX_HOURS * 3600:
        raise InputError(
            lazy_tr(
                "{name} spans {hours:.0f} hours and the limit is {most}; export a shorter stretch.",
                name=name,
                hours=samples / rate_hz / 3600,
                most=MAX_HOURS,
            )
        )
