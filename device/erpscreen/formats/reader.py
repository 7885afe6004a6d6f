"""Open a recording of any known format, and apply what the user says about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from erpscreen.errors import InputError, listed
from erpscreen.filesystem import check_file
from erpscreen.findings import Code, warning
from erpscreen.formats.header_conditions import sampled_at
from erpscreen.formats.registry import format_of
from erpscreen.formats.unsupported import check_not_foreign
from erpscreen.recording.electrodes import (
    MONTAGE_8,
    electrode_name,
    identify,
    is_auxiliary,
    net_size,
    parse_label,
)
from erpscreen.recording.types import MAX_RATE_HZ, Channel, Float64, Recording, uv_per_unit

MAX_FILE_BYTES = 64 << 30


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
            raise InputError(f"--unit must be V, mV, uV or nV, not {self.unit!r}.")
        if self.rate_hz is not None and not 1 <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate must be from 1 to {MAX_RATE_HZ} Hz, not {self.rate_hz:g}.")


def read_file(path: Path, options: ReadOptions) -> Recording:
    """Read one file, without looking for BIDS sidecars."""
    try:
        check_not_foreign(path)
        check_file(path, MAX_FILE_BYTES)
        recording = format_of(path).read(path, options.rate_hz)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the file.") from None
    channels = _named(recording, options.channels)
    if options.unit:
        channels = [c if c.auxiliary else replace(c, unit=options.unit) for c in channels]
    parsed = [parse_label(channel.label) for channel in channels]
    repeated = sorted({pair[0] for pair in parsed if pair[0] and parsed.count(pair) > 1})
    findings = recording.findings
    if repeated and not options.channels:
        findings += (warning(Code.REPEATED_ELECTRODES, name=path.name, electrodes=repeated),)
    passband = sampled_at(recording.passband, recording.sample_rate_hz)
    recording = replace(recording, channels=tuple(channels), findings=findings, passband=passband)
    recording = recording if options.channels else _as_a_net(recording)
    return _inverted(recording) if options.invert else recording


def _as_a_net(recording: Recording) -> Recording:
    """Among a net's numbered channels, a name or two are only those of its reference and ground."""
    channels = recording.channels
    named = sum(bool(channel.electrode) for channel in channels)
    count = net_size([channel.label for channel in channels if not channel.auxiliary])
    if not count or not 0 < named < len(MONTAGE_8):
        return recording
    if named <= 2:
        unused = (
            replace(c, electrode=None, auxiliary=True) if c.electrode else c for c in channels
        )
        return replace(recording, channels=tuple(unused))
    numbered = warning(Code.CHANNELS_NUMBERED, name=recording.name, count=count)
    return replace(recording, findings=(*recording.findings, numbered))


def _named(recording: Recording, wanted: Sequence[str]) -> list[Channel]:
    labels = [channel.label for channel in recording.channels]
    channels = [
        replace(channel, auxiliary=True)
        if channel.auxiliary or is_auxiliary(channel.label)
        else replace(channel, electrode=electrode, against=against)
        for channel, (electrode, against) in zip(recording.channels, identify(labels), strict=True)
    ]
    if not wanted:
        return channels
    if any("=" in text for text in wanted):
        return _named_by_label(recording.name, channels, wanted)
    names = _electrodes(wanted)
    if None not in names and set(names) <= {channel.electrode for channel in channels}:
        return [c if c.electrode in names else replace(c, electrode=None) for c in channels]
    eeg = [i for i, channel in enumerate(channels) if not channel.auxiliary]
    if (
        names[-1] is None
        and len(names) != len(channels)
        and len(names) - 1 in (len(channels), len(eeg))
    ):
        names.pop()  # it only says that these are new names, and no selection
    order = range(len(channels)) if len(names) == len(channels) else eeg
    if len(names) != len(order):
        raise InputError(
            f"--channels gives {len(names)} names but {recording.name} has {len(eeg)} EEG channels "
            f"({listed(labels[i] for i in eeg)}); name each in that order, with - to skip one, "
            "or name some as LABEL=Fz."
        )
    for index, name in zip(order, names, strict=True):
        auxiliary = channels[index].auxiliary and name is None
        channels[index] = replace(
            channels[index], electrode=name, against=None, auxiliary=auxiliary
        )
    return channels


def _named_by_label(name: str, channels: list[Channel], wanted: Sequence[str]) -> list[Channel]:
    """Only these are used. A bare electrode is the label of its own channel."""
    pairs = [text.rpartition("=") for text in wanted]
    labels = [channel.label.casefold() for channel in channels]
    named = [replace(channel, electrode=None, against=None) for channel in channels]
    for (label, _, site), electrode in zip(pairs, _electrodes([p[2] for p in pairs]), strict=True):
        given = (label or site).strip()
        index = labels.index(given.casefold()) if labels.count(given.casefold()) == 1 else None
        if index is None or named[index].electrode:
            raise InputError(
                f"--channels names {given!r}, which must be one channel of {name}, named once; it "
                f"has {listed(channel.label for channel in channels)}."
            )
        named[index] = replace(named[index], electrode=electrode, auxiliary=False)
    return named


def _electrodes(wanted: Sequence[str]) -> list[str | None]:
    names = [electrode_name(text) for text in wanted]
    for text, name in zip(wanted, names, strict=True):
        if name is None and text.strip() not in ("", "-"):
            raise InputError(f"--channels takes 10-20 names such as Fz, or -, not {text!r}.")
        if name and names.count(name) > 1:
            raise InputError(f"--channels names {name} twice; give each electrode once.")
    return names


def _inverted(recording: Recording) -> Recording:
    def source(indices: Sequence[int]) -> Iterator[Float64]:
        return (-chunk for chunk in recording.source(indices))

    channels = tuple(replace(c, rails=(-c.rails[1], -c.rails[0])) for c in recording.channels)
    return replace(recording, channels=channels, source=source)
