import re
from dataclasses import replace

import numpy as np
import pytest

from erpscreen.model.card import figures_text
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.evaluation.figures import evaluate
from erpscreen_train.evaluation.validation import Plan
from erpscreen_train.metrics import exact_interval
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Recipe
from erpscreen_train.release.card import make_card
from erpscreen_train.release.card_bounds import joint_referrals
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
    assert "It would refer somewhere" in " ".join(
        make_card(BOTH, found, fitted.ensemble)["findings"]
    )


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


def card_of(chosen, cases):
    found, fitted, *_ = evaluate(chosen, Cohort(cases), Plan(4, 1, 0), Workers())
    return found, figures_text(make_card(chosen, found, fitted.ensemble))


def test_the_card_counts_the_people_who_have_both():
    cases = people("ward", "power:P3,P7") + people("clinic", "power:P3,P7", "TPz12", count=44)
    _, card = card_of(BOTH, cases + people("study", "TPz12", count=49))
    assert "Only 44 of the 93 people with the ERP also have the resting EEG" in card
    assert "44 of these 93 people are in the tables above" in card
    for absent in ("Nobody", "behaviour", "hit rate", "8 channels", "protocol"):
        assert absent not in card


def test_a_bound_claims_no_more_than_its_sample_shows():
    """No control of the first cohort is referred or inconclusive, which so few cannot promise."""
    cases = people("ward", "power:P3,P7", count=24, effect=9) + people("study", "TPz12", count=90)
    found, card = card_of(BOTH, cases)
    assert found["outcomes"][AS_RECORDED]["controls"]["refer"] < 0.1
    assert int(re.search(r"patients and 0% to (\d+)% of healthy people", card)[1]) >= 26
    assert found["overall"]["auc"] == 1
    assert found["overall"]["intervals"]["auc"] == [pytest.approx(0.025 ** (1 / 12), abs=1e-3), 1]


def test_the_joint_bounds_hold_however_the_two_panels_are_related():
    rng, inside = np.random.default_rng(0), 0
    for _ in range(300):
        joint = rng.dirichlet(np.full(6, 0.4)).reshape(3, 2)  # refer, open, no sign; by the ERP
        main, second = (
            rng.multinomial(25, joint.sum(1)) / 25,
            rng.binomial(40, joint[:, 1].sum()) / 40,
        )
        low, high = joint_referrals(
            {
                "people": 25,
                "no_referral": main[2],
                "intervals": {"refer": exact_interval(main[0], 25)},
            },
            {"intervals": {"refer": exact_interval(second, 40)}},
        )
        inside += low <= joint[0].sum() + joint[1, 1] <= high
    assert inside >= 285


def test_the_card_describes_the_model_that_was_fitted_and_warns_of_confounded_sites():
    cases = [replace(c, site=f"site {c.label}") for c in people("study", "TPz12", protocol="a")]
    _, card = card_of(BOTH, cases)
    assert "The score comes from the ERP." in card
    assert "resting" not in card
    assert "No site has both patients and controls" in card
