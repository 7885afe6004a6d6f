"""Decode a trigger line, whose bits may switch out of step and may belong to several inputs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, Self

import numpy as np

from erpscreen.formats.stim_channels import check_event_count
from erpscreen.recording.types import Float64

_SETTLING_S = 0.003  # or one sample
_MAX_SETTLING_STEPS = 4
_LONGEST_PULSE_S = 4  # a code that stands for longer marks a state
_MIN_RETURNS = 3  # so many pulses in a row on one level show that the line rests there
_MAX_COINCIDING = 0.1  # the share of two independent inputs' changes that may coincide
_MAX_MASKS_TRIED = 8
_MAX_SHARED_STEPS = 50_000  # more are noise, which would take long to tell apart


class Step(NamedTuple):
    """A change of a trigger line to `code`, at the sample `start`."""

    start: int
    code: float


@dataclass(frozen=True)
class Line:
    """A trigger line as its changes of code. The first step is its initial level, not an event."""

    steps: list[Step]
    samples: int

    @classmethod
    def from_chunks(cls, name: str, pieces: Iterable[Float64]) -> Self:
        """A line from chunks that hold a code for each sample."""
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
        """A line from its steps, where it is known to have stood at zero before them."""
        return cls(_changes([Step(-1, 0), *steps]), samples)

    @property
    def codes(self) -> list[float]:
        return [step.code for step in self.steps]

    @property
    def lengths(self) -> list[int]:
        """How many samples each step lasts."""
        return [
            end - start
            for start, end in pairwise([*(step.start for step in self.steps), self.samples])
        ]

    @property
    def is_measurement(self) -> bool:
        """Whether it is a signal, not triggers: it changes at most of its samples.

        The "Event marker" channel of sleep studies does that.
        """
        return sum(map(bool, self.codes)) > max(21, self.samples / 2)

    def masked(self, mask: int) -> "Line":
        return Line(_changes(Step(at, int(code) & mask) for at, code in self.steps), self.samples)


@dataclass(frozen=True)
class Triggers:
    """Decoded events."""

    marks: list[tuple[int, str]]
    """Each event's sample and label."""
    aliases: tuple[tuple[str, str], ...] = ()
    """(label, alias) pairs: the alias is what the whole line read while another input was on."""


def decode(line: Line, rate_hz: float, *, digits: int = 10) -> Triggers:
    """The events on a line: one wherever an input's code changes to anything but zero."""
    line = _debounced(line, max(1, _SETTLING_S * rate_hz))
    longest_pulse = _LONGEST_PULSE_S * rate_hz
    onsets = sorted(
        step for part in _split_inputs(line, longest_pulse) for step in _onsets(part, longest_pulse)
    )
    line_code_at = dict(line.steps)
    readings = Counter(
        (line_code_at[sample], code) for sample, code in onsets if line_code_at[sample] != code
    )
    code_by_reading = {reading: code for (reading, code), _ in reversed(readings.most_common())}
    return Triggers(
        [(sample, f"{code:.{digits}g}") for sample, code in onsets],
        tuple(
            (f"{code:.{digits}g}", f"{reading:.{digits}g}")
            for reading, code in code_by_reading.items()
        ),
    )


def _changes(steps: Iterable[Step]) -> list[Step]:
    """The steps without those that repeat the code before them."""
    return [next(same) for _, same in groupby(steps, key=lambda step: step.code)]


def _are_bits(codes: Iterable[float]) -> bool:
    return all(0 <= code < 1 << 32 and code == int(code) for code in codes)


def _is_within(part: float, whole: float) -> bool:
    """Whether every bit of `part` is set in `whole`."""
    return int(part) & int(whole) == part


def _debounced(line: Line, settling_samples: float) -> Line:
    """The line without the brief codes that it passes through while its bits switch.

    A code starts when its first bit moves.
    """
    codes = line.codes
    steps = []
    first = 0
    is_transient = (
        bool(code) and length <= settling_samples
        for code, length in zip(codes, line.lengths, strict=True)
    )
    for transient, group in groupby(is_transient):
        end = first + len(list(group))
        group_steps = line.steps[first:end]
        if transient and first and end < len(codes) and len(group_steps) <= _MAX_SETTLING_STEPS:
            before, passed, after = codes[first - 1], codes[first:end], codes[end]
            if before != after and (not before or not after or _lie_between(before, passed, after)):
                group_steps = [Step(group_steps[0].start, after)]
            elif _are_bits(passed) and all(_is_within(code, max(passed)) for code in passed):
                # A pulse that is itself so short.
                group_steps = [Step(group_steps[0].start, max(passed))]
        steps += group_steps
        first = end
    return Line(_changes(steps), line.samples)


def _lie_between(before: float, passed: list[float], after: float) -> bool:
    """Whether the codes in `passed` can be stages of a change from `before` to `after`."""
    if _are_bits([before, *passed, after]):
        moving = int(before) ^ int(after)
        return all(_is_within(int(code) ^ int(before), moving) for code in passed)
    return all(min(before, after) < code < max(before, after) for code in passed)


def _split_inputs(line: Line, longest_pulse: float) -> list[Line]:
    """Split a line into one line for each group of bits that switches independently."""
    if len(line.steps) <= _MAX_SHARED_STEPS and _are_bits(set(line.codes)):
        for mask in _masks(line, longest_pulse):
            parts = line.masked(mask), line.masked(~mask)
            masked_changes, other_changes = (
                {step.start for step in part.steps[1:]} for part in parts
            )
            fewer = min(len(masked_changes), len(other_changes))
            tolerated = 1 if len(other_changes) > 20 else 0
            coinciding = len(masked_changes & other_changes)
            is_independent = coinciding <= max(_MAX_COINCIDING * fewer, tolerated)
            if is_independent and all(any(part.codes) for part in parts) and 0 in parts[1].codes:
                return [
                    input_line
                    for part in parts
                    for input_line in _split_inputs(part, longest_pulse)
                ]
    return [line]


def _masks(line: Line, longest_pulse: float) -> Iterator[int]:
    """Yield masks of bits that may belong to another input.

    They are a level that pulses stand on, or a pulse on top of a code.
    """
    codes, lengths = [int(code) for code in line.codes], line.lengths
    levels: Counter[int] = Counter()
    added: Counter[int] = Counter()
    returns = [0] * len(codes)
    for index in range(2, len(codes)):
        under, over, after = codes[index - 2 : index + 1]
        if under and _is_within(under, over) and lengths[index - 1] <= longest_pulse:
            returns[index] = returns[index - 2] + 1 if after == under else 0
            levels[under] += returns[index] >= _MIN_RETURNS
            added[over - under] += after in (under, over - under)
    levels, added = +levels, +added  # drop the zero counts
    if any(code > 0xFF and code & 0xFF for code in codes) and (levels or added):
        yield ~0xFF  # the upper byte of a port
    for level, _ in levels.most_common(_MAX_MASKS_TRIED):
        if not all(_is_within(level, code) for code in codes):  # or it is part of every code
            yield level
    # In 2, 3, 2 among many a 1, the 3 is a code of its own and no further standard.
    from_zero = Counter(code for before, code in pairwise(codes) if not before)
    for mask, _ in added.most_common(_MAX_MASKS_TRIED):
        if from_zero[mask] <= from_zero.total() / 2:
            yield mask


def _onsets(line: Line, longest_pulse: float) -> Iterator[Step]:
    """Yield the steps that start an event. A code that returns within one pulse does not."""
    steps_and_lengths = zip(line.steps, line.lengths, strict=True)
    for is_on, group in groupby(steps_and_lengths, key=lambda pair: bool(pair[0].code)):
        if not is_on:
            continue
        steps, lengths = zip(*group, strict=True)
        is_pulse = sum(lengths) <= longest_pulse and len(steps) < len(line.steps)
        seen = set()
        for step in steps:
            if step is not line.steps[0] and not (is_pulse and step.code in seen):
                yield step
            seen.add(step.code)
