"""A recording's channels as potentials at named electrodes, whatever its montage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from erpscreen.errors import InputError, listed
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.conditions import Reference
from erpscreen.recording.electrodes import (
    POSITIONS,
    has_banks,
    names_an_electrode,
    parse_label,
    reference_of,
)
from erpscreen.recording.interpolation import interpolate_gaps
from erpscreen.recording.types import Channel, Float64, Recording, uv_per_unit

_EARS = ("A1", "A2", "M1", "M2")
_NEAR_MASTOIDS = ("TP9", "TP10")
_SITE = re.compile(r"\s*(?:eeg[\s_:.-]*)?([a-z0-9]*)(.*?)\s*", re.IGNORECASE | re.DOTALL)
"""A label's electrode, and whatever follows it."""


@dataclass(frozen=True)
class Scalp:
    recording: Recording
    indices: tuple[int, ...]
    electrodes: tuple[str, ...]
    chains: tuple[int, ...]
    """Electrodes can be subtracted only within a chain. Each reference makes one."""
    rails_uv: Float64
    mix: Float64 | None = None
    """From a bipolar file's derivations to potentials."""
    references: tuple[str, ...] = ()
    """If there are several: each chain's."""

    @property
    def findings(self) -> list[Finding]:
        """What the montage cost."""
        name, found = self.recording.name, []
        if self.references:
            found.append(warning(Code.SEVERAL_REFERENCES, name=name, references=[*self.references]))
        unused = [
            channel.label
            for index, channel in enumerate(self.recording.channels)
            if index not in self.indices and not channel.auxiliary and self._is_missed(channel)
        ]
        if unused:
            found.append(warning(Code.CHANNELS_UNUSED, name=name, labels=unused))
        return found

    def _is_missed(self, channel: Channel) -> bool:
        if channel.electrode:
            return channel.electrode not in self.electrodes
        return names_an_electrode(channel.label) and not parse_label(channel.label)[0]

    @property
    def reference(self) -> Reference | None:
        """As the labels say, or else the header and sidecars."""
        channels = [self.recording.channels[index] for index in self.indices]
        if against := next((channel.against for channel in channels), None):
            return Reference.ONE_EAR if against in _NEAR_MASTOIDS else Reference.SCALP
        named = {reference_of(channel.label) for channel in channels} - {None}
        if "average" in named:
            return Reference.AVERAGE
        if named:
            return Reference.LINKED if named == {"A1+A2"} else Reference.ONE_EAR
        return self.recording.reference

    def with_ears(self) -> tuple["Scalp", tuple[str, ...]]:
        """With any channels at the ears that share the others' reference, and the names of those."""
        channels = self.recording.channels
        if self.bipolar or not {"Fz", "Cz", "Pz"} & set(self.electrodes):
            return self, ()
        if has_banks([channel.label for channel in channels]):  # whose A1 and A2 are on the scalp
            return self, ()
        suffix = _SITE.fullmatch(channels[self.indices[0]].label)
        ears = {
            found[1].upper(): index
            for index, channel in enumerate(channels)
            if (found := _SITE.fullmatch(channel.label)) and found[1].upper() in _EARS
            if suffix and found[2].lower() == suffix[2].lower() and uv_per_unit(channel.unit)
        }
        if not ears:
            return self, tuple(name for name in _NEAR_MASTOIDS if name in self.electrodes)
        rails = [channels[index].rails_uv for index in ears.values()]
        wider = replace(
            self,
            indices=(*ears.values(), *self.indices),
            electrodes=(*ears, *self.electrodes),
            chains=(0,) * len(ears) + self.chains,
            rails_uv=np.vstack((rails, self.rails_uv)),
        )
        return wider, tuple(ears)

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
        chunks = self.recording.chunks_uv(self.indices)
        for chunk in (
            interpolate_gaps(chunks, self.recording.sample_rate_hz)
            if self.recording.losses
            else chunks
        ):
            if self.mix is not None:
                yield chunk @ self.mix
            elif len(self.electrodes) > len(self.indices):
                yield np.pad(chunk, ((0, 0), (0, 1)))  # the reference, against itself
            else:
                yield chunk


def scalp_of(recording: Recording) -> Scalp:
    named = {i: c for i, c in enumerate(recording.channels) if c.electrode and not c.auxiliary}
    unknown = [c for c in named.values() if uv_per_unit(c.unit) is None]
    if unknown:
        raise InputError(
            f"{recording.name} gives the unit {unknown[0].unit!r} for "
            f"{listed((c.label for c in unknown), 3)}, which is not a voltage; "
            "state the true one with --unit (V, mV, uV or nV)."
        )
    references = [channel.against for channel in named.values()]
    common = max(references, key=references.count, default=None)
    shared = {i: c for i, c in named.items() if c.against == common and c.electrode != common}
    pairs = {i: (str(c.electrode), c.against) for i, c in named.items() if c.against}
    if len(pairs) > len(shared):
        return _from_bipolar(recording, pairs)
    electrodes = [str(channel.electrode) for channel in shared.values()]
    rails = [channel.rails_uv for channel in shared.values()]
    if common:
        electrodes.append(common)
        rails.append((-np.inf, np.inf))
    scalp = Scalp(
        recording,
        tuple(shared),
        tuple(electrodes),
        (0,) * len(electrodes),
        np.reshape(rails, (-1, 2)),
    )
    each = [reference_of(channel.label) for channel in shared.values()]
    if common or len(set(each) - {None}) < 2:
        return scalp
    distinct = list(dict.fromkeys(each))
    return replace(
        scalp, chains=tuple(map(distinct.index, each)), references=tuple(filter(None, distinct))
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
