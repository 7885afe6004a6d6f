"""Open a recording of any known format, and apply what the user says about it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from erpscreen.errors import InputError, join_names, system_cause
from erpscreen.filesystem import check_file
from erpscreen.findings import Code, warning
from erpscreen.formats.header_conditions import sampled_at
from erpscreen.formats.registry import format_of
from erpscreen.formats.unsupported import check_supported
from erpscreen.i18n import lazy_ntr, lazy_tr
from erpscreen.recording.electrodes import (
    MONTAGE_8,
    electrode_name,
    identify_electrodes,
    is_auxiliary,
    net_size,
    parse_label,
)
from erpscreen.recording.types import Channel, Event, Float64, ReadOptions, Recording

MAX_FILE_BYTES = 64 << 30


def read_file(path: Path, options: ReadOptions) -> Recording:
    """Read one file, without looking for BIDS sidecars."""
    try:
        check_supported(path)
        check_file(path, MAX_FILE_BYTES)
        recording = format_of(path).read(path, options.rate_hz)
    except OSError as error:
        raise InputError(
            lazy_tr(
                "{path} cannot be read ({cause}); check the file.",
                path=path,
                cause=system_cause(error),
            )
        ) from None
    return as_read(recording, options)


def as_read(recording: Recording, options: ReadOptions) -> Recording:
    """Return what a reader gave, with its electrodes identified and the options applied."""
    channels = _assign_electrodes(recording, options.channels)
    channels = _in_unit(channels, options.unit)
    parsed = [parse_label(channel.label) for channel in channels]
    repeated = sorted({pair[0] for pair in parsed if pair[0] and parsed.count(pair) > 1})
    findings = recording.findings
    if repeated and not options.channels:
        findings += (warning(Code.REPEATED_ELECTRODES, name=recording.name, electrodes=repeated),)
    passband = sampled_at(recording.passband, recording.sample_rate_hz)
    recording = replace(
        recording, channels=tuple(channels), findings=findings, passband=passband, read_with=options
    )
    if not options.channels:
        recording = _handle_numbered_net(recording)
    return _inverted(recording) if options.invert else recording


def with_options(recording: Recording, options: ReadOptions) -> Recording:
    """Return an open recording with the options applied, but for those that it was read with."""
    earlier, channels = recording.read_with, list(recording.channels)
    if options.channels and list(options.channels) != list(earlier.channels):
        channels = _reassign_electrodes(recording, options.channels)
    recording = replace(recording, channels=tuple(_in_unit(channels, options.unit)))
    if options.rate_hz and options.rate_hz != earlier.rate_hz:
        recording = at_rate(recording, options.rate_hz)
    if options.invert and not earlier.invert:
        recording = _inverted(recording)
    applied = ReadOptions(
        channels=options.channels or earlier.channels,
        rate_hz=options.rate_hz or earlier.rate_hz,
        unit=options.unit or earlier.unit,
        invert=options.invert or earlier.invert,
    )
    return replace(recording, read_with=applied)


def at_rate(recording: Recording, rate_hz: float) -> Recording:
    """Return the same samples as if taken at this rate. Each event stays at its sample."""
    stretch = recording.sample_rate_hz / rate_hz
    events = (Event(e.onset_s * stretch, e.label, e.duration_s * stretch) for e in recording.events)
    return replace(recording, sample_rate_hz=rate_hz, events=tuple(events))


def _in_unit(channels: list[Channel], unit: str | None) -> list[Channel]:
    return [replace(c, unit=unit) if unit and not c.auxiliary else c for c in channels]


def _reassign_electrodes(recording: Recording, requested: Sequence[str]) -> list[Channel]:
    """The channels as `--channels` asks. It may choose among the names that they were given before."""
    if not any("=" in text for text in requested):
        names = _parse_electrodes(requested)
        if None not in names and set(names) <= {c.electrode for c in recording.channels}:
            return _only(list(recording.channels), names)
    return _assign_electrodes(recording, requested)


def _only(channels: list[Channel], electrodes: Sequence[str | None]) -> list[Channel]:
    return [c if c.electrode in electrodes else replace(c, electrode=None) for c in channels]


def _handle_numbered_net(recording: Recording) -> Recording:
    """Handle a high-density net whose channels are numbered, except for a few named ones.

    One or two names are only those of its reference and ground, so they are not used. More than
    that get a warning.
    """
    channels = recording.channels
    named_count = sum(bool(channel.electrode) for channel in channels)
    count = net_size([channel.label for channel in channels if not channel.auxiliary])
    if not count or not 0 < named_count < len(MONTAGE_8):
        return recording
    if named_count <= 2:
        unnamed = (
            replace(c, electrode=None, auxiliary=True) if c.electrode else c for c in channels
        )
        return replace(recording, channels=tuple(unnamed))
    numbered = warning(Code.CHANNELS_NUMBERED, name=recording.name, count=count)
    return replace(recording, findings=(*recording.findings, numbered))


def _assign_electrodes(recording: Recording, requested: Sequence[str]) -> list[Channel]:
    """The channels with their electrodes, from their labels or as `--channels` asks."""
    labels = [channel.label for channel in recording.channels]
    identified, channels = identify_electrodes(labels), []
    for channel, (electrode, against) in zip(recording.channels, identified, strict=True):
        if channel.auxiliary or is_auxiliary(channel.label):
            channels.append(replace(channel, auxiliary=True))
        else:
            channels.append(replace(channel, electrode=electrode, against=against))
    if not requested:
        return channels
    if any("=" in text for text in requested):
        return _assign_by_label(recording.name, channels, requested)
    names = _parse_electrodes(requested)
    # By the labels, so that a channel which is marked bad can still be asked for.
    if None not in names and set(names) <= {electrode for electrode, _ in identified}:
        return _only(channels, names)
    eeg = [i for i, channel in enumerate(channels) if not channel.auxiliary]
    if (
        names[-1] is None
        and len(names) != len(channels)
        and len(names) - 1 in (len(channels), len(eeg))
    ):
        names.pop()  # a spare trailing "-" only says that these are new names, not a selection
    order = range(len(channels)) if len(names) == len(channels) else eeg
    if len(names) != len(order):
        raise InputError(
            lazy_tr(
                "--channels gives {given} but {name} has {found} ({names}); name each in that "
                "order, with - to skip one, or name some as LABEL=Fz.",
                given=lazy_ntr("{count} name", "{count} names", len(names)),
                name=recording.name,
                found=lazy_ntr("{count} EEG channel", "{count} EEG channels", len(eeg)),
                names=join_names(labels[i] for i in eeg),
            )
        )
    for index, name in zip(order, names, strict=True):
        auxiliary = channels[index].auxiliary and name is None
        channels[index] = replace(
            channels[index], electrode=name, against=None, auxiliary=auxiliary
        )
    return channels


def _assign_by_label(name: str, channels: list[Channel], requested: Sequence[str]) -> list[Channel]:
    """The channels with electrodes from pairs such as `E22=Fp1`. No other channel is used.

    A bare electrode stands for the channel that has it as its label.
    """
    pairs = [text.rpartition("=") for text in requested]
    labels = [channel.label.casefold() for channel in channels]
    named = [replace(channel, electrode=None, against=None) for channel in channels]
    electrodes = _parse_electrodes([site for _, _, site in pairs])
    for (label, _, site), electrode in zip(pairs, electrodes, strict=True):
        channel_label = (label or site).strip()
        folded = channel_label.casefold()
        index = labels.index(folded) if labels.count(folded) == 1 else None
        if index is None or named[index].electrode:
            raise InputError(
                lazy_tr(
                    "--channels names {channel_label!r}, which must be one channel of {name}, "
                    "named once; it has {names}.",
                    channel_label=channel_label,
                    name=name,
                    names=join_names(channel.label for channel in channels),
                )
            )
        named[index] = replace(named[index], electrode=electrode, auxiliary=False)
    return named


def _parse_electrodes(requested: Sequence[str]) -> list[str | None]:
    """The standard names of the electrodes in `--channels`, with None for a skipped channel."""
    names = [electrode_name(text) for text in requested]
    for text, name in zip(requested, names, strict=True):
        if name is None and text.strip() not in ("", "-"):
            raise InputError(
                lazy_tr("--channels takes 10-20 names such as Fz, or -, not {text!r}.", text=text)
            )
        if name and names.count(name) > 1:
            raise InputError(
                lazy_tr("--channels names {name} twice; give each electrode once.", name=name)
            )
    return names


def _inverted(recording: Recording) -> Recording:
    def source(indices: Sequence[int]) -> Iterator[Float64]:
        return (-chunk for chunk in recording.source(indices))

    channels = tuple(replace(c, rails=(-c.rails[1], -c.rails[0])) for c in recording.channels)
    return replace(recording, channels=channels, source=source)
