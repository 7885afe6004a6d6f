"""The controls' reference ranges, which a bundle holds for the report."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from erpscreen.model.manifest import Range
from erpscreen.recording.types import Float64
from erpscreen_train.cohorts.cases import Case, of_screening_age


def control_range(values: Float64, controls: Sequence[Case]) -> Range:
    """Return the reference range of the older controls, widened to cover that of all controls.

    `values` has a row for each control. Alpha slows with age, so students' limits would flag
    healthy older people. But the older controls may all come from one clean laboratory, whose
    limits would flag cheap equipment.
    """
    is_older = of_screening_age(controls)
    of_all = np.percentile(values, [5, 50, 95], axis=0)
    of_older = np.percentile(values[is_older], [5, 50, 95], axis=0) if is_older.any() else of_all
    edges = (np.minimum(of_all[0], of_older[0]), of_older[1], np.maximum(of_all[2], of_older[2]))
    low, median, high = [[float(f"{v:.5g}") for v in row] for row in edges]
    return Range(low=low, median=median, high=high)


def _controls_with_measure(cases: Sequence[Case], name: str) -> list[Case]:
    return [case for case in cases if case.label == 0 and name in case.normed]


def norms(cases: Sequence[Case], least: int = 1) -> dict[str, Range]:
    """Return the controls' reference range of each measure that at least `least` of them have."""
    names = sorted({name for case in cases if case.label == 0 for name in case.normed})
    return {
        name: control_range(np.array([case.normed[name] for case in controls]), controls)
        for name in names
        if len(controls := _controls_with_measure(cases, name)) >= least
    }


def resting_controls(cases: Sequence[Case]) -> dict[str, Any]:
    """Return how many controls the resting ranges come from, and the older ones' number and ages."""
    controls = _controls_with_measure(cases, "spectrum")
    older = list(compress(controls, of_screening_age(controls)))
    ages = [round(case.age) for case in older]
    return {
        "people": len({case.person for case in controls}),
        "older": len({case.person for case in older}),
        "ages": [min(ages), max(ages)] if ages else None,
    }


def norm_sources(cases: Sequence[Case], site: str | None = None) -> dict[str, str]:
    """Return, for each protocol, a phrase that says who its controls were."""
    sources = {}
    for protocol in {case.protocol for case in cases if case.protocol}:
        controls = [c for c in cases if c.label == 0 and c.protocol == protocol]
        if people := len({case.person for case in controls}):
            where = site or ", ".join(dict.fromkeys(case.cohort for case in controls))
            sources[protocol] = f"{people} people of {where}"
    return dict(sorted(sources.items()))
