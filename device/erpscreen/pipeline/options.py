"""What a user can say about the files that are to be screened, and about the person in them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike

from pydantic import ValidationError

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.measures import Minimums
from erpscreen.decision.cognition import Score, cutoffs
from erpscreen.decision.person import Person
from erpscreen.errors import InputError, first_problem, join_names

AnyPath = str | PathLike[str]
_ANIMALS = "animals"


@dataclass(frozen=True, kw_only=True)
class Options(EventLabels):
    """The options of `erpscreen screen`, under the same names, but `rate_hz` for `--rate`."""

    channels: Sequence[str] = ()
    rate_hz: float | None = None
    unit: str | None = None
    invert: bool = False
    min_clean_seconds: float = Minimums.clean_seconds
    min_trials: int = Minimums.trials
    mri: AnyPath | None = None
    pet: AnyPath | None = None
    cognition: Mapping[str, float] | Sequence[str] = ()
    """Such as {"mmse": 23, "animals": 11}, or ["mmse=23"]."""
    concern: bool | None = None
    sudden_onset: bool | None = None
    schooling_years: int | None = None


def as_labels(given: object, option: str) -> list[str]:
    """Return one label, or several, as a list of text. An event's code may be given as a number."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        given = [given]
    labels = []
    for label in given:
        if isinstance(label, Real) and not isinstance(label, bool):
            labels.append(f"{float(label):.15g}")
        elif isinstance(label, str):
            labels.append(label)
        elif label is not None:
            raise InputError(f"Options({option}=...) takes text or numbers, not {label!r}.")
    return labels


def person_in(options: Options) -> Person:
    """Check what the options say of the person, and return it."""
    entries = options.cognition
    if isinstance(entries, Mapping):
        entries = [f"{name}={value}" for name, value in entries.items()]
    elif isinstance(entries, str):
        entries = [entries]
    tests = {_normalise_name(test): test for test in cutoffs().tests} if entries else {}
    scores, animals = [], []
    for name, value in map(_name_and_value, entries):
        if name == _ANIMALS:
            animals.append(_count_of_animals(value))
        elif name in tests:
            scores.append(Score(test=tests[name], score=value))
            scores[-1].check()
        else:
            names = join_names([*(test.lower() for test in tests.values()), _ANIMALS])
            raise InputError(f"--cognition knows no test called {name!r}; choose from {names}.")
    try:
        return Person(
            concern=options.concern,
            sudden_onset=options.sudden_onset,
            schooling_years=options.schooling_years,
            animals=min(animals, default=None),
            scores=scores,
        )
    except ValidationError as error:
        raise InputError(
            f"An option cannot be used ({first_problem(error)}); correct it."
        ) from None


def _normalise_name(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def _name_and_value(text: str) -> tuple[str, float]:
    match = re.fullmatch(r"([^=]+)=\s*(\d{1,9}(?:[.,]\d+)?)\s*", str(text))
    if not match:
        raise InputError(f"--cognition takes a test and its score, such as mmse=23, not {text!r}.")
    value = float(match[2].replace(",", "."))
    return _normalise_name(match[1]), int(value) if value.is_integer() else value


def _count_of_animals(value: float) -> int:
    most = cutoffs().animals.scale[1]
    if value != int(value) or value > most:
        raise InputError(f"--cognition animals takes a whole number up to {most}, not {value}.")
    return int(value)
