"""The published MRI system on real people: python benchmarks/imaging.py COHORT [REPEATS]

It runs with every learner and fusion rule, nested by person. Then it tests the claim that fusing
experts beats the best of them: among the MRI's sixteen, and between the MRI and the MMSE.
"""

import sys
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from erpscreen.model.card import figure_text
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort
from erpscreen_train.ensemble import panels
from erpscreen_train.evaluation.summaries import forced_choice_metrics, patients_and_people
from erpscreen_train.evaluation.validation import Plan, cross_validate
from erpscreen_train.metrics import resampled_auc
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe, load_recipe

LEARNERS = ("logistic", "mlp", "learn++", "stacked", "asg", "lvq")
RULES = ("sum", "product", "majority", "weighted_majority", "meta")
# No bundle may take the MMSE, which belongs to the advice. So here it stands in a PET table's place.
MMSE = "pet:mmse"
MMSE_PANEL = {"name": "mmse", "learner": {"kind": "logistic", "penalty": 1}, "experts": [MMSE]}


def mri_panel(learner, **changes):
    return (
        load_recipe("published-mri").model_dump()["panels"][0]
        | {"learner": {"kind": learner}}
        | changes
    )


def remembered(fit_learner):
    """The experts are the same whichever rule fuses them, so each is trained once."""
    fitted = {}

    def fit(problem, learner):
        tensors = (problem.x, problem.y, problem.weights, problem.generator.get_state())
        key = (learner, sha256(b"".join(t.numpy().tobytes() for t in tensors)).digest())
        if key not in fitted:
            fitted[key] = fit_learner(problem, learner)
        return fitted[key]

    return fit


def main(folder, repeats):
    panels.fit_learner = remembered(panels.fit_learner)
    cohort = load_cohort([folder], load_recipe("published-mri"), LoadOptions())
    cases = [
        replace(case, views={AS_RECORDED: case.features | {MMSE: np.array([case.mmse])}})
        for case in cohort.labelled
    ]

    def scores_of(*chosen, fusion="sum"):
        recipe = Recipe.model_validate({"name": "tried", "panels": chosen, "fusion": fusion})
        return cross_validate(recipe, cases, Plan(6, repeats), Workers())["score", AS_RECORDED]

    def show(title, scores, against=None):
        found = forced_choice_metrics(scores, cases)
        cells = [figure_text(found, name) for name in ("accuracy", "auc")]
        if against is not None:
            ours, theirs = (
                resampled_auc(s, *patients_and_people(cases)) for s in (scores, against)
            )
            low, high = np.percentile((ours - theirs)[1:], [2.5, 97.5])
            cells.append(f"{ours[0] - theirs[0]:+.2f} ({low:+.2f} to {high:+.2f})")
        print(f"| {title} | {' | '.join(cells)} |", flush=True)

    print(f"| Accuracy, AUC | {' | '.join(RULES)} |")
    summed = {}
    for learner in LEARNERS:
        scores = [scores_of(mri_panel(learner, fusion=rule)) for rule in RULES]
        summed[learner], found = scores[0], [forced_choice_metrics(s, cases) for s in scores]
        cells = (f"{each['accuracy']:.0%}, {each['auc']:.2f}" for each in found)
        print(f"| {learner} | {' | '.join(cells)} |", flush=True)

    print("\n| | Accuracy | AUC | AUC, less that of the row that heads its group |")
    best = scores_of(mri_panel("asg", select=1))
    show("The best of the 16 experts, chosen in the inner folds", best)
    show("All 16, by the sum rule", summed["asg"], best)
    mmse = scores_of(MMSE_PANEL)
    show("The MMSE alone", mmse)
    for rule in ("sum", "product", "meta"):
        show(f"With the MRI, by {rule}", scores_of(mri_panel("asg"), MMSE_PANEL, fusion=rule), mmse)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
