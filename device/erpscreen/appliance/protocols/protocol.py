"""The schema of a protocol, and its loader. Any change to a protocol is a new version of it."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
from pydantic import Field

from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.recipe import Strict
from erpscreen.analysis.rest.rhythms import Rhythms
from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.errors import InputError


class StopRule(Strict):
    """When the oddball task may stop early.

    It uses the number of clean epochs and their scatter, never the ERP's size.
    """

    precision_uv: float = Field(gt=0)
    """The standard error of the targets' mean amplitude in 250-600 ms, at the back of the head."""
    targets: int
    novels: int


class Task(Strict):
    """The auditory oddball task: its sounds, their timing, and its blocks."""

    standards: int
    targets: int
    novels: int
    shuffled_within: int
    interval_s: tuple[float, float] = (1.0, 1.3)
    tone_s: float = 0.1
    novel: Literal["never repeated", "white noise"] = "never repeated"
    level_db: float | None = None
    """In dB SPL, raised for someone who would hardly hear it. None is 60 dB above threshold."""
    practice_s: float
    block_s: float
    break_s: float
    break_is_fixed: bool = False
    stop: StopRule | None = None

    def sequence(self, rng: np.random.Generator) -> list[str]:
        """Return the kind of each sound in order, shuffled in rounds of equal proportions."""
        counts = np.array([self.standards, self.targets, self.novels])
        rounds = max(1, counts.sum() // self.shuffled_within)
        one_round = np.repeat(STIMULI, counts // rounds)
        return [str(kind) for _ in range(rounds) for kind in rng.permutation(one_round)]

    def practice(self, rng: np.random.Generator) -> list[str]:
        """Return the practice's sounds: the task's proportion of targets, and no novel sounds."""
        count = round(self.practice_s / np.mean(self.interval_s))
        targets = round(count * self.targets / (self.standards + self.targets))
        kinds = ["practice_target"] * targets + ["practice_standard"] * (count - targets)
        return [str(kind) for kind in rng.permutation(kinds)]


class RestStop(Strict):
    """When the rest may stop early.

    It uses the precision of the rhythms' measures, never their values.
    """

    least_s: float = Field(gt=0)
    least_clean_s: float
    errors: dict[str, float]
    """The largest standard error allowed, for some of the rhythms' measures."""

    def is_met(self, errors: Rhythms) -> bool:
        return all(getattr(errors, name) <= limit for name, limit in self.errors.items())


class Protocol(Strict):
    name: str
    version: int
    title: str
    rest_s: float
    """The length of the eyes-closed rest. With `rest_stop`, its maximum."""
    rest_stop: RestStop | None = None
    open_eyes_s: float = 0
    """The length of an eyes-open period before the rest, for measuring alpha reactivity."""
    task: Task | None = None

    @property
    def label(self) -> str:
        return f"{self.name} {self.version}"


@cache
def load_protocol(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise InputError(f"The protocol must be one of {', '.join(PROTOCOLS)}, not {name!r}.")
    text = (files("erpscreen.appliance.protocols") / f"{name}.toml").read_text(encoding="utf-8")
    return Protocol.model_validate(tomllib.loads(text))
