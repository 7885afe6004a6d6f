"""An evaluation's people as tables: their features, and their scores from models that never saw them."""

from collections.abc import Sequence

import numpy as np

from erpscreen.analysis.features.registry import CONFOUNDS
from erpscreen.formats.tables.writer import Row, table_bytes
from erpscreen_train.cohorts.cases import Case
from erpscreen_train.evaluation.figures import Tested
from erpscreen_train.evaluation.validation import OUTCOMES, counts_in_figures


def features_table(cases: Sequence[Case], classes: Sequence[str]) -> bytes:
    """Return a TSV with a row for each visit. A feature set of several values numbers its columns."""
    rows = []
    for case in cases:
        row = _about(case, classes) | {"age": _number(case.age), "sex": case.sex}
        for name, values in case.features.items():
            if name != CONFOUNDS:
                suffixes = [f"_{n + 1}" for n in range(len(values))] if len(values) > 1 else [""]
                row |= {name + s: _number(v) for s, v in zip(suffixes, values, strict=True)}
        rows.append(row)
    return table_bytes(rows, delimiter="\t")


def scores_table(parts: Sequence[Tested], classes: Sequence[str]) -> bytes:
    """Return a TSV with a row for each visit in each repeat of the cross-validation."""
    rows: list[Row] = []
    for name, part in zip(("main", "secondary"), parts, strict=False):
        counted = counts_in_figures(part.cases)
        for (repeat, index), score in np.ndenumerate(part.scores):
            rows.append(
                _about(part.cases[index], classes)
                | {
                    "part": name,
                    "in_figures": bool(counted[index]),
                    "repeat": repeat + 1,
                    "fold": int(part.folds[repeat][index]) + 1 if part.folds else None,
                    "score": _number(score),
                    "outcome": OUTCOMES[int(part.outcomes[repeat, index])],
                }
            )
    return table_bytes(rows, delimiter="\t")


def _about(case: Case, classes: Sequence[str]) -> dict[str, object]:
    return {
        "cohort": case.cohort,
        "site": case.site,
        "participant_id": case.person.removeprefix(f"{case.cohort}/"),
        "session_id": case.session,
        "simulated": case.simulated,
        "diagnosis": case.diagnosis,
        "class": None if case.label is None or case.auxiliary else classes[case.label],
    }


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
