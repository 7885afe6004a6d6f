"""A recording's channels as potentials at named electrodes, whatever its montage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from erpscreen.errors import InputError, join_names
from erpscreen.findings import Code, Finding, warning
from erpscreen.i18n import lazy_tr
from erpscreen.recording.conditions import Reference
from erpscreen.recording.electrodes import (
    POSITIONS,
    has_biosemi_labels,
    names_an_electrode,
    parse_label,
    reference_of,
)
from erpscreen.recording.interpolation import interpolate_gaps
from erpscreen.recording.types import Channel, Float64, Recording, uv_per_unit

_EARS = ("A1", "A2", "M1", "M2")
_NEAR_MASTOIDS = ("TP9", "TP10")
_SITE = re.compile(r"\s*(?:eeg[\s_:.-]*)?([a-z0-9]*)(.*?)\s*", re.IGNORECASE | re.DOTALL)
"""Splits a label into its electrode and whatever follows it."""


@dataclass(frozen=True)
class Scalp:
    """The scalp EEG of a recording, as one signal for each named electrode."""

    recording: Recording
    indices: tuple[int, ...]
    """The recording's channels that are used."""
    electrodes: tuple[str, ...]
    chains: tuple[int, ...]
    """Each electrode's chain, of which each reference makes one. Subtract only within a chain."""
    rails_uv: Float64
    mix: Float64 | None = None
    """The matrix that turns a bipolar file's derivations into potentials."""
    references: tuple[str, ...] = ()
    """The names of the chains' references, if there are several."""

    @property
    def findings(self) -> list[Finding]:
        """Warnings about mixed references, and about channels that could not be used."""
        name = self.recording.name
        findings = []
        if self.references:
            findings.append(
                warning(Code.SEVERAL_REFERENCES, name=name, references=[*self.references])
            )
        unused = [
            channel.label
            for index, channel in enumerate(self.recording.channels)
            if index not in self.indices and not channel.auxiliary and self._is_missed(channel)
        ]
        if unused:
            findings.append(warning(Code.CHANNELS_UNUSED, name=name, labels=unused))
        return findings

    def _is_missed(self, channel: Channel) -> bool:
        """Whether a channel's label begins with an electrode that it does not supply."""
        if channel.electrode:
            return channel.electrode not in self.electrodes
        return names_an_electrode(channel.label) and not parse_label(channel.label)[0]

    @property
    def reference(self) -> Reference | None:
        """The reference that the channel labels name, or else that of the header and sidecars."""
        channels = [self.recording.channels[index] for index in self.indices]
        against = channels[0].against if channels else None
        if against:
            return Reference.ONE_EAR if against in _NEAR_MASTOIDS else Reference.SCALP
        references = {reference_of(channel.label) for channel in channels} - {None}
        if "average" in references:
            return Reference.AVERAGE
        if references:
            return Reference.LINKED if references == {"A1+A2"} else Reference.ONE_EAR
        return self.recording.reference

    def with_ears(self) -> tuple["Scalp", tuple[str, ...]]:
        """This scalp plus the ear channels that share its reference, and the names of those.

        Without ear channels, the names are those of TP9 and TP10 if it has them.
        """
        channels = self.recording.channels
        if self.bipolar or not {"Fz", "Cz", "Pz"} & set(self.electrodes):
            return self, ()
        if has_biosemi_labels(
            [channel.label for channel in channels]
        ):  # whose A1 and A2 are on the scalp
            return self, ()
        first_match = _SITE.fullmatch(channels[self.indices[0]].label)
        ears = {}
        for index, channel in enumerate(channels):
            match = _SITE.fullmatch(channel.label)
            if not match or not first_match:
                continue
            site = match[1].upper()
            has_same_reference = match[2].lower() == first_match[2].lower()
            if site in _EARS and has_same_reference and uv_per_unit(channel.unit):
                ears[site] = index
        if not ears:
            return self, tuple(name for name in _NEAR_MASTOIDS if name in self.electrodes)
        rails = [channels[index].rails_uv for index in ears.values()]
        extended = replace(
            self,
            indices=(*ears.values(), *self.indices),
            electrodes=(*ears, *self.electrodes),
            chains=(0,) * len(ears) + self.chains,
            rails_uv=np.vstack((rails, self.rails_uv)),
        )
        return extended, tuple(ears)

    @property
    def is_transverse(self) -> bool:
        """Whether it is bipolar, with chains that run across the head and none from front to back."""
        if not self.bipolar:
            return False
        points = np.array([POSITIONS[name] for name in self.electrodes])
        sizes = [np.ptp(points[np.equal(self.chains, chain)], axis=0) for chain in set(self.chains)]
        width, depth = np.max(sizes, axis=0)
        return bool(depth < 0.7 < width)

    @property
    def bipolar(self) -> bool:
        return self.mix is not None

    def chunks_uv(self) -> Iterator[Float64]:
        """Yield (samples, electrodes) microvolts, with lost packets' short gaps interpolated."""
        chunks = self.recording.chunks_uv(self.indices)
        if self.recording.losses:
            chunks = interpolate_gaps(chunks, self.recording.sample_rate_hz)
        for chunk in chunks:
            if self.mix is not None:
                yield chunk @ self.mix
            elif len(self.electrodes) > len(self.indices):
                yield np.pad(chunk, ((0, 0), (0, 1)))  # the reference, against itself
            else:
                yield chunk


def scalp_of(recording: Recording) -> Scalp:
    """Pick a recording's scalp channels, from a referential or a bipolar montage."""
    named = {i: c for i, c in enumerate(recording.channels) if c.electrode and not c.auxiliary}
    not_voltages = [c for c in named.values() if uv_per_unit(c.unit) is None]
    if not_voltages:
        raise InputError(
            lazy_tr(
                "{name} gives the unit {unit!r} for {names}, which is not a voltage; state the "
                "true one with --unit (V, mV, uV or nV).",
                name=recording.name,
                unit=not_voltages[0].unit,
                names=join_names((c.label for c in not_voltages), 3),
            )
        )
    references = [channel.against for channel in named.values()]
    common_reference = max(references, key=references.count, default=None)
    referential = {
        i: c
        for i, c in named.items()
        if c.against == common_reference and c.electrode != common_reference
    }
    derivations = {i: (str(c.electrode), c.against) for i, c in named.items() if c.against}
    if len(derivations) > len(referential):
        return _from_bipolar(recording, derivations)
    electrodes = [str(channel.electrode) for channel in referential.values()]
    rails = [channel.rails_uv for channel in referential.values()]
    if common_reference:
        electrodes.append(common_reference)
        rails.append((-np.inf, np.inf))
    scalp = Scalp(
        recording,
        tuple(referential),
        tuple(electrodes),
        (0,) * len(electrodes),
        np.reshape(rails, (-1, 2)),
    )
    ear_references = [reference_of(channel.label) for channel in referential.values()]
    if common_reference or len(set(ear_references) - {None}) < 2:
        return scalp
    distinct = list(dict.fromkeys(ear_references))
    return replace(
        scalp,
        chains=tuple(map(distinct.index, ear_references)),
        references=tuple(filter(None, distinct)),
    )


def _from_bipolar(recording: Recording, pairs: dict[int, tuple[str, str]]) -> Scalp:
    """Solve each connected chain of derivations for its potentials, up to their common mean."""
    electrodes = list(dict.fromkeys(name for pair in pairs.values() for name in pair))
    chains = list(range(len(electrodes)))
    incidence = np.zeros((len(pairs), len(electrodes)))
    for row, pair in enumerate(pairs.values()):
        first, second = (electrodes.index(name) for name in pair)
        incidence[row, [first, second]] = 1, -1
        chains = [chains[first] if chain == chains[second] else chain for chain in chains]
    rails = np.tile([-np.inf, np.inf], (len(electrodes), 1))
    mix = np.linalg.pinv(incidence).T.astype(np.float64)
    return Scalp(recording, tuple(pairs), tuple(electrodes), tuple(chains), rails, mix)
