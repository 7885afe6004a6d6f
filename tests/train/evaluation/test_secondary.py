from dataclasses import replace

import numpy as np
import pytest

from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.evaluation.figures import evaluate
from erpscreen_train.evaluation.validation import Plan
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe
from erpscreen_train.release.card import make_card
from support.cases import made_up, recipe

FIELDS = recipe(experts=["TPz12"], beside_at=0.9, optional=True).model_dump()
REST = FIELDS["panels"][0] | {"name": "rest", "experts": ["power:P3,P7"], "beside_at": None}
BOTH = Recipe.model_validate(FIELDS | {"panels": [REST, *FIELDS["panels"]]})


def people(name, *sets, count=60, protocol=None, effect=0.7):
    def features(case):
        return dict(zip(sets, case.features.values(), strict=False))

    return [
        replace(case, site=name, protocol=protocol, views={AS_RECORDED: features(case)})
        for case in made_up(count, effect, seed=len(name), name=name).cases
    ]


def test_a_panel_of_other_people_stands_beside_and_is_evaluated_on_its_own():
    cohort = Cohort(
        people("ward", "power:P3,P7") + people("study", "TPz12", count=200, protocol="a")
    )
    found, fitted, *_ = evaluate(BOTH, cohort, Plan(4, 1, 0), Workers())
    assert ([p.name for p in fitted.design.primary], fitted.design.protocol) == (["rest"], "a")
    assert (found["overall"]["people"], found["beside"]["overall"]["people"]) == (60, 200)
    fresh = people("next one", "TPz12", count=2000)
    said = np.array(fitted.ensemble.outcomes(fitted.ensemble.score([c.features for c in fresh])))
    assert np.mean(said[::2] == "refer") == pytest.approx(0.1, abs=0.06)
    assert np.mean(said[1::2] == "no_referral") == pytest.approx(0.1, abs=0.06)
    assert "together they refer" in " ".join(make_card(BOTH, found, fitted.ensemble)["findings"])


def test_it_is_fused_where_its_people_have_both():
    design = fit_recipe(BOTH, people("clinic", "power:P3,P7", "TPz12"), 0).design
    assert (len(design.primary), design.secondary) == (2, None)


def test_erps_of_a_rarer_protocol_are_not_trained_on():
    usual = people("most", "TPz12", protocol="a")
    mixed = fit_recipe(BOTH, usual + people("few", "TPz12", count=30, protocol="b", effect=-3), 0)
    assert (
        mixed.design.panels[0].experts[0].mean
        == fit_recipe(BOTH, usual, 0).design.panels[0].experts[0].mean
    )
    assert "30 visits were not used" in mixed.notes[0]
