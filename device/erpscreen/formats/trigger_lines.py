"""The events on a trigger line, whose bits switch out of step and which several inputs may share."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, Self

import numpy as np

from erpscreen.formats.stim_channels import check_event_count
from erpscreen.recording.types import Float64

_SETTLING_S = 0.003  # or one sample
_MOST_SETTLING_STEPS = 4
_LONGEST_PULSE_S = 4  # a code that stands for longer marks a state
_LEAST_RETURNS = 3  # so many pulses in a row on one level show that the line rests there
_MOST_IN_STEP = 0.1  # of the changes of two inputs that have nothing to do with each other
_MOST_MASKS_TRIED = 8
_MOST_SHARED_STEPS = 50_000  # more are noise, which would take long to tell apart


class Step(NamedTuple):
    start: int
    code: float


@dataclass(frozen=True)
class Line:
    """Each change of a line's code. The first step is how it stood at the start, and no event."""

    steps: list[Step]
    samples: int

    @classmethod
    def from_pieces(cls, name: str, pieces: Iterable[Float64]) -> Self:
        steps: list[Step] = []
        samples = 0
        for codes in map(np.nan_to_num, pieces):
            changes = np.flatnonzero(np.diff(codes, prepend=steps[-1].code if steps else np.nan))
            steps += map(Step, (samples + changes).tolist(), codes[changes].tolist())
            samples += len(codes)
            check_event_count(name, len(steps) // 2)
        return cls(steps, samples)

    @classmethod
    def from_rest(cls, steps: Iterable[Step], samples: int) -> Self:
        """For a line that is known to have stood at zero before."""
        return cls(_changes([Step(-1, 0), *steps]), samples)

    @property
    def codes(self) -> list[float]:
        return [step.code for step in self.steps]

    @property
    def lengths(self) -> list[int]:
        return [b - a for a, b in pairwise([*(step.start for step in self.steps), self.samples])]

    @property
    def is_measurement(self) -> bool:
        """It changes at most samples, as the "Event marker" of sleep studies does."""
        return sum(map(bool, self.codes)) > max(21, self.samples / 2)

    def masked(self, mask: int) -> "Line":
        return Line(_changes(Step(at, int(code) & mask) for at, code in self.steps), self.samples)


@dataclass(frozen=True)
class Triggers:
    marks: list[tuple[int, str]]
    """Each event's sample and label."""
    aliases: tuple[tuple[str, str], ...] = ()
    """A label, and what the whole line read while another input was on."""


def decode(line: Line, rate_hz: float, *, digits: int = 10) -> Triggers:
    """An event starts where an input's code changes to anything but zero."""
    line = _settled(line, max(1, _SETTLING_S * rate_hz))
    longest = _LONGEST_PULSE_S * rate_hz
    onsets = sorted(step for part in _inputs(line, longest) for step in _onsets(part, longest))
    whole = dict(line.steps)
    read_as = Counter((whole[at], code) for at, code in onsets if whole[at] != code)
    meant = {read: code for (read, code), _ in reversed(read_as.most_common())}
    return Triggers(
        [(at, f"{code:.{digits}g}") for at, code in onsets],
        tuple((f"{code:.{digits}g}", f"{read:.{digits}g}") for read, code in meant.items()),
    )


def _changes(steps: Iterable[Step]) -> list[Step]:
    return [next(same) for _, same in groupby(steps, key=lambda step: step.code)]


def _are_bits(codes: Iterable[float]) -> bool:
    return all(0 <= code < 1 << 32 and code == int(code) for code in codes)


def _is_within(part: float, whole: float) -> bool:
    return int(part) & int(whole) == part


def _settled(line: Line, settling: float) -> Line:
    """Without the values that it passes through. A code starts when its first bit moves."""
    codes, steps, first = line.codes, [], 0
    is_fleeting = (
        bool(code) and length <= settling for code, length in zip(codes, line.lengths, strict=True)
    )
    for fleeting, group in groupby(is_fleeting):
        end = first + len(list(group))
        own = line.steps[first:end]
        if fleeting and first and end < len(codes) and len(own) <= _MOST_SETTLING_STEPS:
            before, passed, after = codes[first - 1], codes[first:end], codes[end]
            if before != after and (not before or not after or _lie_between(before, passed, after)):
                own = [Step(own[0].start, after)]
            elif _are_bits(passed) and all(_is_within(code, max(passed)) for code in passed):
                own = [Step(own[0].start, max(passed))]  # a pulse that is itself so short
        steps += own
        first = end
    return Line(_changes(steps), line.samples)


def _lie_between(before: float, passed: list[float], after: float) -> bool:
    if _are_bits([before, *passed, after]):
        moving = int(before) ^ int(after)
        return all(_is_within(int(code) ^ int(before), moving) for code in passed)
    return all(min(before, after) < code < max(before, after) for code in passed)


def _inputs(line: Line, longest: float) -> list[Line]:
    """The line's bits, in groups that switch apart from each other."""
    if len(line.steps) <= _MOST_SHARED_STEPS and _are_bits(set(line.codes)):
        for mask in _masks(line, longest):
            parts = line.masked(mask), line.masked(~mask)
            ours, theirs = ({step.start for step in part.steps[1:]} for part in parts)
            fewer = min(len(ours), len(theirs))
            is_apart = len(ours & theirs) <= max(_MOST_IN_STEP * fewer, len(theirs) > 20)
            if is_apart and all(any(part.codes) for part in parts) and 0 in parts[1].codes:
                return [own for part in parts for own in _inputs(part, longest)]
    return [line]


def _masks(line: Line, longest: float) -> Iterator[int]:
    """Bits that may be another input's: a level that pulses stand on, or a pulse on top of a code."""
    codes, lengths = [int(code) for code in line.codes], line.lengths
    levels: Counter[int] = Counter()
    added: Counter[int] = Counter()
    returns = [0] * len(codes)
    for index in range(2, len(codes)):
        under, over, after = codes[index - 2 : index + 1]
        if under and _is_within(under, over) and lengths[index - 1] <= longest:
            returns[index] = returns[index - 2] + 1 if after == under else 0
            levels[under] += returns[index] >= _LEAST_RETURNS
            added[over - under] += after in (under, over - under)
    if any(code > 0xFF and code & 0xFF for code in codes) and (+levels or +added):
        yield ~0xFF  # the upper byte of a port
    for level, _ in (+levels).most_common(_MOST_MASKS_TRIED):
        if not all(_is_within(level, code) for code in codes):  # or it is part of every code
            yield level
    # In 2, 3, 2 among many a 1, the 3 is a code of its own and no further standard.
    usual = Counter(code for before, code in pairwise(codes) if not before)
    for mask, _ in (+added).most_common(_MOST_MASKS_TRIED):
        if usual[mask] <= usual.total() / 2:
            yield mask


def _onsets(line: Line, longest: float) -> Iterator[Step]:
    """Within one pulse, a code that comes back after another is no new event."""
    held = zip(line.steps, line.lengths, strict=True)
    for is_on, group in groupby(held, key=lambda pair: bool(pair[0].code)):
        steps, lengths = zip(*group, strict=True)
        is_pulse, seen = sum(lengths) <= longest and len(steps) < len(line.steps), set()
        for step in steps if is_on else ():
            if step is not line.steps[0] and not (is_pulse and step.code in seen):
                yield step
            seen.add(step.code)
