"""Brief cognitive tests, and what a score on each means. The cut-offs are in `cutoffs.toml`."""

import tomllib
from datetime import date
from enum import StrEnum, auto
from functools import cache
from importlib.resources import files
from typing import Literal

from pydantic import BaseModel

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr

Test = Literal["MoCA", "MMSE", "Mini-Cog", "SLUMS", "RUDAS", "IQCODE", "AD8"]


class Grade(StrEnum):
    NORMAL = auto()
    BORDERLINE = auto()
    DEMENTIA = auto()


class Band(BaseModel, extra="forbid"):
    from_school_years: int = 0
    dementia: tuple[float, float] | None = None
    borderline: tuple[float, float] | None = None


class Instrument(BaseModel, extra="forbid"):
    scale: tuple[int, int]
    decimals: int = 0
    bands: list[Band]
    source: str

    def grade(self, score: float, schooling_years: int | None) -> Grade:
        band = self.bands[-1]
        if schooling_years is not None:
            band = [each for each in self.bands if each.from_school_years <= schooling_years][-1]
        for grade, span in ((Grade.DEMENTIA, band.dementia), (Grade.BORDERLINE, band.borderline)):
            if span and span[0] <= round(score, self.decimals) <= span[1]:
                return grade
        return Grade.NORMAL


class Cutoffs(BaseModel, extra="forbid"):
    low_score_counts_days: int
    normal_score_counts_days: int
    animals: Instrument
    tests: dict[Test, Instrument]


@cache
def cutoffs() -> Cutoffs:
    text = (files("erpscreen.decision") / "cutoffs.toml").read_text("utf-8")
    return Cutoffs.model_validate(tomllib.loads(text))


class Score(BaseModel, frozen=True):
    test: Test
    score: int | float
    taken_on: date | None = None
    """The day of the test. A score without one always counts as recent."""

    def check(self) -> None:
        """Refuse a score that its test cannot give."""
        instrument = cutoffs().tests[self.test]
        least, most = instrument.scale
        if least <= self.score <= most and (instrument.decimals or self.score == int(self.score)):
            return
        if instrument.decimals:
            message = lazy_tr(
                "{test} is the mean of its items, from {least} to {most}; divide the total by their "
                "number.",
                test=self.test,
                least=least,
                most=most,
            )
        else:
            message = lazy_tr(
                "{test} goes up to {most}, in whole points; correct the score.",
                test=self.test,
                most=most,
            )
        raise InputError(message)
