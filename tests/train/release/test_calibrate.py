import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

import erpscreen
from erpscreen.errors import InputError
from erpscreen.model.registry import ModelRegistry
from erpscreen.report import render_report
from erpscreen_train.cohorts.cases import AS_RECORDED
from erpscreen_train.recipe import Thresholds
from erpscreen_train.release import calibration
from erpscreen_train.release.calibration import calibrated_manifest, next_version
from erpscreen_train.release.delivery import read_pushable_bundle
from support import person, refusal, run_json
from support.bundles import PUBLIC, signed
from support.cases import made_up

TRAIN = {"module": "erpscreen_train"}


def slow_site(bundle, people, seed):
    """Controls whom the bundle's own thresholds would mostly refer."""
    rng, expert = np.random.default_rng(seed), bundle.manifest.design.panels[0].experts[0]
    usual = np.array([3, 2, 8, 1.2])
    return [
        replace(
            case,
            label=0,
            views={AS_RECORDED: dict(zip(expert.features, row[:, None], strict=True))},
        )
        for case, row in zip(
            made_up(people).cases, rng.normal(usual, [2, 1, 0.6, 0.2], (people, 4)), strict=True
        )
    ]


@pytest.mark.parametrize(("controls", "rate"), [(20, 0.05), (60, 0.05), (40, 0.1)])
def test_new_controls_are_referred_at_the_stated_rate(bundle, controls, rate):
    scores = bundle.ensemble.score([case.features for case in slow_site(bundle, 2000, 999)]).score
    assert np.mean(scores >= bundle.manifest.design.inconclusive[1]) > 0.5
    wanted, rates = Thresholds(false_referrals=rate), []
    for seed in range(100):
        made = calibrated_manifest(
            bundle, slow_site(bundle, controls, seed), wanted, site="x", version="9"
        )
        rates.append(np.mean(scores >= made.design.inconclusive[1]))
    stated = made.card["calibration"]
    assert stated["false_referrals"] <= rate
    assert np.mean(rates) == pytest.approx(stated["false_referrals"], abs=0.015)
    assert np.mean(np.array(rates) <= stated["interval"][1]) >= 0.9


def test_a_rate_that_the_controls_cannot_show_is_refused(bundle):
    with pytest.raises(InputError, match=r"--false-referrals 0\.048"):
        calibrated_manifest(
            bundle,
            slow_site(bundle, 20, 0),
            Thresholds(false_referrals=0.01),
            site="x",
            version="9",
        )


def test_the_version_leaves_room_for_the_next_trained_model():
    assert [next_version(v) for v in ("2", "1.0.1", "1.0.1.1")] == ["2.0.0.1", "1.0.1.1", "1.0.1.2"]


def test_a_calibrated_bundle_keeps_its_scores_and_is_pushed_and_installed_as_usual(
    data, bundle, tmp_path
):
    out = tmp_path / "site.bundle"
    options = (bundle.path, data / "ds004504", "-o", out, "--site", "<North>", "--jobs", "1")
    for name in ("torch", "sklearn", "onnx", "matplotlib"):  # as if they were not installed
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    without_them = os.environ | {"PYTHONPATH": str(tmp_path)}
    (said,) = run_json("calibrate", *options, env=without_them, **TRAIN)
    assert (
        said["card"]["calibration"]["controls"] == said["card"]["calibration"]["trained_on"] == 29
    )
    assert "alpha_reactivity, " in " ".join(said["card"]["site"])  # which they lack
    assert "Not known: sensitivity" in " ".join(said["card"]["site"])
    run = person(data, 40)
    before, after = (erpscreen.screen(run, model=model) for model in (bundle, out))
    assert after.score == before.score
    assert after.model.inconclusive != before.model.inconclusive
    assert after.norms["theta_alpha_ratio"] != before.norms["theta_alpha_ratio"]
    assert "29 controls of &lt;North&gt;" in render_report(after)
    out.write_bytes(signed(out.read_bytes()))
    registry = ModelRegistry(tmp_path / "device")
    registry.trust_key(PUBLIC, "test")
    assert registry.install(read_pushable_bundle(out, force=False), out.name)[1]


def test_too_few_controls_young_ones_and_simulated_ones_are_refused(data, bundle, tmp_path):
    cohort = tmp_path / "simulated"
    run_json("simulate", cohort, "--people", 4, "--stimuli", 100, "--rest-seconds", 40, **TRAIN)
    few = tmp_path / "few"
    shutil.copytree(data / "ds004504", few, ignore=shutil.ignore_patterns("sub-0[!4]*"))
    options = ("-o", tmp_path / "site.bundle", "--jobs", 1)
    assert "10 of the 10 controls" in refusal("calibrate", bundle.path, few, *options, **TRAIN)
    students = data / "healthy/kyiv"
    assert "aged 16 to 26" in refusal("calibrate", bundle.path, students, *options, **TRAIN)
    assert "SIMULATED" in refusal("calibrate", bundle.path, cohort, *options, **TRAIN)


def test_young_controls_are_left_out_and_unknown_ages_are_named(bundle):
    ages = [70] * 20 + [25, 30, np.nan]
    site = [replace(c, age=age) for c, age in zip(slow_site(bundle, 23, 0), ages, strict=True)]
    kept, notes = calibration._of_screening_age(site)
    assert len(kept) == 21
    assert "2 controls aged 25 to 30" in notes[0]
    assert "1 controls have no age" in notes[1]


def test_a_range_that_is_dropped_is_named(bundle):
    site = [
        replace(case, protocol="outpatient", normed={"outpatient/P3b amplitude": [5.0]})
        for case in slow_site(bundle, 20, 0)
    ]
    made = calibrated_manifest(bundle, site, Thresholds(), site="x", version="9")
    assert "outpatient/P3a amplitude" in bundle.manifest.norms.keys() - made.norms.keys()
    (sentence,) = (text for text in made.card["site"] if "no range" in text)
    assert "outpatient P3a amplitude" in sentence
    assert "P3b" not in sentence
