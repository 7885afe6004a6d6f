"""Protocols are versioned data. A change to one is a new version of it."""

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
    """It sees how many trials are clean and how much they scatter, never what they show."""

    precision_uv: float = Field(gt=0)
    """The standard error of the targets' mean amplitude in 250-600 ms, at the back of the head."""
    targets: int
    novels: int


class Task(Strict):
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
        counts = np.array([self.standards, self.targets, self.novels])
        rounds = max(1, counts.sum() // self.shuffled_within)
        each = np.repeat(STIMULI, counts // rounds)
        return [str(kind) for _ in range(rounds) for kind in rng.permutation(each)]

    def practice(self, rng: np.random.Generator) -> list[str]:
        """The task's own proportion of targets, without novel sounds."""
        count = round(self.practice_s / np.mean(self.interval_s))
        targets = round(count * self.targets / (self.standards + self.targets))
        kinds = ["practice_target"] * targets + ["practice_standard"] * (count - targets)
        return [str(kind) for kind in rng.permutation(kinds)]


class RestStop(Strict):
    """It sees how precisely the rhythms are known, never what they show."""

    least_s: float = Field(gt=0)
    least_clean_s: float
    errors: dict[str, float]
    """The largest standard error allowed, for some of the rhythms' measures."""

    def is_met(self, errors: Rhythms) -> bool:
        return all(getattr(errors, name) <= most for name, most in self.errors.items())


class Protocol(Strict):
    name: str
    version: int
    title: str
    rest_s: float
    """With `rest_stop`, the most."""
    rest_stop: RestStop | None = None
    open_eyes_s: float = 0
    """Before the rest, to measure how far alpha rises when they close."""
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
