"""Cohorts and people that have tables alone."""

import re
import shutil

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import erpscreen
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort
from erpscreen_train.recipe import load_recipe, packaged_recipes
from support import person, refusal, run, run_json

TRAIN = {"module": "erpscreen_train"}
QUICK = ("--folds", 4, "--repeats", 1, "--jobs", 1)


@pytest.fixture
def recipe(tmp_path):
    """The published one, with a learner that takes a hundredth of the time."""
    text = packaged_recipes()["published-mri"].read_text().replace('"asg"', '"logistic"')
    (tmp_path / "mri.toml").write_text(text)
    return tmp_path / "mri.toml"


def test_oasis_is_evaluated_beside_its_baselines_and_its_tables_give_the_same_figures(
    data, recipe, tmp_path
):
    options = ("--recipe", recipe, "-o", tmp_path / "e.html", "--shuffles", 2, *QUICK)
    (found,) = run_json("evaluate", data / "oasis", *options, **TRAIN)
    assert found["overall"]["people"] == 188
    assert found["overall"]["auc"] > 0.75
    assert found["shuffled"]["auc"] == pytest.approx(0.5, abs=0.1)
    people = pd.read_csv(data / "oasis/participants.tsv", sep="\t")
    mmse = roc_auc_score(people.group == "AD", -people.MMSE)
    assert found["baselines"]["The MMSE alone"]["auc"] == pytest.approx(mmse, abs=0.02)
    assert "Logistic regression on the 28 volumes" in found["baselines"]
    scores = pd.read_csv(tmp_path / "e_scores.tsv", sep="\t").merge(people, on="participant_id")
    assert sorted(set(scores.fold)) == [1, 2, 3, 4]
    for among, figures in (
        (scores, found["overall"]),
        (scores[scores.CDR < 1], found["very_mild"]["all channels"]),
    ):
        assert roc_auc_score(among.group == "AD", among.score) == pytest.approx(
            figures["auc"], abs=1e-4
        )
    volumes = pd.read_csv(data / "oasis/phenotype/mri.tsv", sep="\t")
    features = pd.read_csv(tmp_path / "e_features.tsv", sep="\t").merge(
        volumes, on="participant_id"
    )
    assert list(features["mri:lefthippocampus"]) == pytest.approx(
        list(features["Left-Hippocampus"] / features.ICV)
    )
    assert "channels" not in (tmp_path / "e.html").read_text()


def test_a_model_of_tables_screens_people_who_have_no_recording(data, recipe, tmp_path):
    bundle, volumes = tmp_path / "mri.bundle", data / "oasis/phenotype/mri.tsv"
    options = ("--recipe", recipe, "-o", bundle, "--shuffles", 0, *QUICK)
    run("fit", data / "oasis", *options, **TRAIN)
    one = ("--mri", volumes, "--participant-label", "oasis000")
    (result,) = run_json("screen", "--model", bundle, *one, "--report", tmp_path / "a.pdf")
    assert (result["participant"], result["caused_by"]) == ("sub-oasis000", ["mri"])
    (tmp_path / "one.tsv").write_text("\n".join(volumes.read_text().splitlines()[:2]))
    alone = erpscreen.screen(model=bundle, options=erpscreen.Options(mri=tmp_path / "one.tsv"))
    assert alone.score == result["score"]
    text = run("screen", "--model", bundle, *one).stdout
    assert not re.search(r"electrodes|channels|EEG score", text)
    run("screen", "--model", bundle, *one, "--out", tmp_path / "out")
    assert "1 of these people helped" in (tmp_path / "out/group.html").read_text()
    row = pd.read_csv(tmp_path / "one.tsv", sep="\t")
    results = {}
    for name, change in {"failed": 0, "empty": None}.items():
        row.assign(**{"Left-Hippocampus": change}).to_csv(tmp_path / "a.csv", index=False)
        results[name] = erpscreen.screen(
            model=bundle, options=erpscreen.Options(mri=tmp_path / "a.csv")
        )
    assert results["failed"].score == results["empty"].score != alone.score
    row.assign(ICV=1400).to_csv(tmp_path / "a.csv", index=False)
    in_ml = erpscreen.screen(model=bundle, options=erpscreen.Options(mri=tmp_path / "a.csv"))
    assert in_ml.has("table_unfamiliar")
    assert "no expert for MRI" in refusal("screen", *one)


def test_the_default_model_has_no_imaging_and_says_which_recipe_has(data, bundle, tmp_path):
    assert bundle.manifest.design.modalities == {"rest", "erp", "behaviour"}
    out = ("-o", tmp_path / "e.html")
    assert "published-mri" in refusal("evaluate", data / "oasis", *out, **TRAIN)
    assert "no MRI table" in refusal(
        "evaluate", data / "ds004504", "--recipe", "published-mri", *out, **TRAIN
    )


def test_one_cohort_may_hold_people_with_a_recording_a_scan_or_both(data, tmp_path):
    for number in (1, 2):
        shutil.copytree(person(data, number).parents[1], tmp_path / f"sub-{number:03}")
    (tmp_path / "participants.tsv").write_text("id\tgroup\nsub-001\tA\nsub-002\tC\nsub-003\tC\n")
    (tmp_path / "phenotype").mkdir()
    (tmp_path / "phenotype/mri.tsv").write_text(
        "id\tICV\tLeft-Hippocampus\n2\t1000\t3\n3\t1000\t4\n"
    )
    both = load_recipe("default").model_copy(update={"copies": 0, "views": []})
    both.panels.extend(load_recipe("published-mri").panels)
    cases = load_cohort([tmp_path], both, LoadOptions()).cases
    has = [("rhythm:exponent" in c.features, "mri:lefthippocampus" in c.features) for c in cases]
    assert has == [(True, False), (True, True), (False, True)]
