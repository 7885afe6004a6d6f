from dataclasses import replace

import numpy as np
import pytest

from erpscreen.errors import InputError
from erpscreen.recording.electrodes import MONTAGE_8
from erpscreen_train.cohorts import augmentation
from erpscreen_train.cohorts.cases import AS_RECORDED, training_weights, with_copies
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.cohorts.labels import read_participants
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.evaluation import validation
from erpscreen_train.evaluation.figures import evaluate
from erpscreen_train.evaluation.report import render
from erpscreen_train.evaluation.validation import Plan
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Labels, Thresholds
from erpscreen_train.release.card import make_card
from support.cases import made_up, recipe

QUICK = Plan(folds=4, repeats=1, shuffles=0)


def site(name, people=40, shift=0.0, effect=0.6, controls_only=False):
    """Its equipment moves every feature by `shift`."""
    cases = made_up(people, effect, seed=sum(name.encode()), name=name).cases
    return [
        replace(c, site=name, views={AS_RECORDED: {k: v + shift for k, v in c.features.items()}})
        for c in cases
        if not (controls_only and c.label)
    ]


def test_a_site_is_judged_by_a_model_that_never_saw_it(monkeypatch):
    seen = []

    def watched(chosen, train, seed):
        seen.append({case.site for case in train})
        return fit_recipe(chosen, train, seed)

    monkeypatch.setattr(validation, "fit_recipe", watched)
    cohort = Cohort(site("a") + site("b", 80) + site("odd", effect=-0.6, people=16))
    found, fitted, *_ = evaluate(recipe(), cohort, QUICK, Workers())
    assert seen[-3:] == [{"b", "odd"}, {"a", "odd"}, {"a", "b"}]
    assert found["sites"]["a"][AS_RECORDED]["auc"] > 0.8
    assert found["sites"]["odd"][AS_RECORDED]["auc"] < 0.2
    page = render(found, make_card(recipe(), found, fitted.ensemble))
    assert page.index("Sites left out") < page.index("As the device") < page.index("baselines")


def test_a_site_of_controls_cannot_flatter_the_figures_and_learning_it_shows():
    cohort = Cohort(site("home", effect=0) + site("far", 80, shift=-1.5, controls_only=True))
    found = evaluate(recipe(), cohort, QUICK, Workers()).figures
    assert list(found["sites"]) == ["far"]
    assert found["sites"]["far"][AS_RECORDED]["patients"] is None
    assert found["overall"]["people"] == 40
    assert found["overall"]["intervals"]["auc"][0] < 0.5
    assert found["confounds"]["site_auc"]["far"] > 0.9


def test_sites_of_one_class_weigh_no_more_than_that_class_at_home():
    cases = site("home") + site("x", 100, controls_only=True) + site("y", 60, controls_only=True)
    weights = training_weights(cases)
    assert weights[:40].tolist() == [1] * 40
    assert weights[40:].sum() == pytest.approx(20)


def test_thresholds_rise_for_a_site_whose_controls_score_high():
    chosen = recipe().model_copy(update={"thresholds": Thresholds()})
    home = site("home", 80)
    alike, higher = (
        fit_recipe(chosen, home + site("away", 80, shift, controls_only=True), 0)
        for shift in (0, 0.5)
    )
    assert higher.design.inconclusive[1] > alike.design.inconclusive[1] + 0.1
    fresh = [case.features for case in site("next", 600, 0.5, controls_only=True)]
    assert np.mean(np.equal(higher.ensemble.outcomes(higher.ensemble.score(fresh)), "refer")) < 0.1


def test_a_test_cohort_may_hold_controls_alone():
    held_out = Cohort(site("clinic", controls_only=True))
    found, fitted, *_ = evaluate(recipe(), Cohort(site("home")), QUICK, Workers(), held_out)
    assert found["sites"]["clinic"][AS_RECORDED]["controls"]["people"] == 20
    assert found["overall"]["auc"] is None
    assert "clinic" in render(found, make_card(recipe(), found, fitted.ensemble))
    with pytest.raises(InputError, match="Nobody in the test cohort"):
        evaluate(recipe(), Cohort(site("home")), QUICK, Workers(), Cohort())


def test_copies_train_but_stay_in_their_persons_fold():
    cases = [replace(case, copies=(case.features,) * 4) for case in made_up(60, effect=0).cases]
    assert training_weights(with_copies(cases)).sum() == pytest.approx(60)
    chosen = recipe("mlp", learner={"error_goal": 0.01, "steps": 40})
    found = evaluate(chosen, Cohort(cases), QUICK, Workers()).figures
    assert found["overall"]["people"] == 60
    assert found["overall"]["intervals"]["auc"][0] < 0.5


def test_a_site_column_is_read_however_it_is_spelt(tmp_path):
    rows = "participant_id\tgroup\tSite\nsub-1\tC\tNorth\nsub-2\tA\t north \nsub-3\tC\tn/a\n"
    (tmp_path / "participants.tsv").write_text(rows)
    assert [p.site for p in read_participants(tmp_path, Labels()).values()] == [
        "North",
        "North",
        None,
    ]


def test_cheap_equipment_adds_noise_steps_and_gaps():
    rng = np.random.default_rng(0)
    noise = augmentation.coloured_noise((128 * 200, 8), 128, rng)
    power = (np.abs(np.fft.rfft(noise, axis=0)) ** 2).mean(axis=1)
    assert power[400:800].sum() / power[3200:6400].sum() == pytest.approx(1, abs=0.1)  # per octave
    assert noise.std(axis=0) == pytest.approx(1)
    copies = [
        augmentation.with_headset_artefacts(np.zeros((7680, 8)), MONTAGE_8, 128, rng)
        for _ in range(12)
    ]
    assert 0 < np.isnan(copies).mean() < 0.02
    assert any(np.nanmax(np.abs(copy - np.rint(2 * copy) / 2)) == 0 for copy in copies)
    spread = np.nanstd(copies, axis=(0, 1))
    assert spread[0] > 1.3 * spread[3]  # the eyes
