import json
import shutil

import mne
import pytest

import erpscreen
from erpscreen import Options
from erpscreen.formats.tables.regions import read_regions
from erpscreen.model.card import card_text
from erpscreen.model.manifest import person_digest
from erpscreen_train.cohorts.cohort import LoadOptions, load_cohort
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.recipe import Labels, load_recipe, packaged_recipes
from erpscreen_train.release.export import export
from support import ROOT, person, refusal, run, run_json
from support.signals import write_edf

TRAIN = {"module": "erpscreen_train"}
QUICK = ("--folds", 3, "--repeats", 1, "--shuffles", 0, "--jobs", 1)


def visit(cohort, number):
    return next(cohort.glob(f"sub-sim{number:04}/eeg/*.bdf"))


def some_of(cohort, people, folder):
    folder.mkdir(exist_ok=True)
    for each in sorted(cohort.glob("sub-*"))[:people]:
        (folder / each.name).symlink_to(each)
    return folder


def hurried(name):
    """A packaged recipe with fewer steps and inner folds."""
    fields = load_recipe(name).model_dump() | {"inner_folds": 2, "views": []}
    for panel in fields["panels"]:
        panel["learner"] |= {"steps": 30, "folds": 3}
    return type(load_recipe(name)).model_validate(fields)


EACH_KIND = {"default", "published-fusion", "published-severity", "published-stacking"}
RECIPES = [
    pytest.param(name, marks=() if name in EACH_KIND else pytest.mark.slow)
    for name in packaged_recipes()
    if name != "published-rest"
]


@pytest.mark.parametrize("name", RECIPES)
def test_every_recipe_runs_through_fit_export_and_screen(cohort, tmp_path, name):
    chosen = hurried(name)
    people = load_cohort([cohort], chosen, LoadOptions())
    export(chosen, fit_recipe(chosen, people.labelled, 0), people, {}, tmp_path / "m.bundle")
    tables = Options(mri=cohort / "phenotype/mri.tsv", pet=cohort / "phenotype/pet.tsv")
    result = erpscreen.screen(visit(cohort, 2), model=tmp_path / "m.bundle", options=tables)
    assert result.score is not None
    assert (result.simulated, result.model.simulated) == (True, True)
    assert list(result.class_supports) == chosen.labels.names
    if name == "published-fusion":
        alone = erpscreen.screen(visit(cohort, 2), model=tmp_path / "m.bundle")
        assert {e.modality for e in result.experts if e.ran} == {"erp", "mri", "pet"}
        assert {e.modality for e in alone.experts if e.ran} == {"erp"}
        assert alone.score not in (None, result.score)


@pytest.mark.long
def test_an_erp_bundle_decides_an_emulated_visit_and_refuses_a_real_file(cohort, data, tmp_path):
    bundle = tmp_path / "erp.bundle"
    options = ("--recipe", "published-parietal", "--report", tmp_path / "report.html")
    assert "SIMULATED" in run("fit", cohort, "-o", bundle, *options, *QUICK, **TRAIN).stdout
    found = json.loads((tmp_path / "report.json").read_text())
    experts = [expert["accuracy"] for expert in found["experts"].values()]
    assert len(experts) == 8
    assert found["panels"]["erp"]["people"] == 36

    text = run("demo", "--headless", "--model", bundle, "--data", tmp_path / "demo").stdout
    assert text.startswith("SIMULATED")
    assert "8 of 8 experts ran" in text
    assert "no clinical accuracy" in text
    assert text.split("\n\n")[-1].startswith("ADVICE: ")
    assert "may not judge a real" in refusal("screen", person(data, 1), "--model", bundle)


@pytest.mark.slow
def test_the_published_resting_system_on_real_people(data, tmp_path):
    options = ("--recipe", "published-rest", "-o", tmp_path / "lvq.bundle")
    tested = ("--test", data / "healthy" / "kyiv")
    (fitted,) = run_json("fit", data / "ds004504", *options, *tested, *QUICK, **TRAIN)
    assert fitted["card"]["tables"][0]["rows"][0][:2] == ["kyiv, all channels: controls", "36"]
    assert len(erpscreen.load_bundle(tmp_path / "lvq.bundle").manifest.trained_on) <= 88
    assert fitted["card"]["headline"]["auc"] > 0.7
    assert erpscreen.screen(person(data, 1), model=tmp_path / "lvq.bundle").score > 0.5


@pytest.mark.long
def test_the_shipped_bundle_is_what_its_recipe_and_the_data_give(data, bundle):
    chosen = load_recipe("default").model_copy(update={"views": []})
    names = (
        "ds004504",
        "healthy/kyiv",
        "healthy/bissau",
        "erp-alzheimers",
        "button/button-presses.csv",
    )
    cohort = load_cohort([data / name for name in names], chosen, LoadOptions())
    fitted = fit_recipe(chosen, cohort.labelled, 0)
    visits = [case.features for case in cohort.cases]
    fresh, shipped = fitted.ensemble.score(visits), bundle.ensemble.score(visits)
    assert fresh.score == pytest.approx(shipped.score, abs=1e-3, nan_ok=True)
    assert fresh.secondary == pytest.approx(shipped.secondary, abs=1e-3, nan_ok=True)
    assert fitted.design.inconclusive == pytest.approx(
        bundle.manifest.design.inconclusive, abs=1e-3
    )
    assert (fresh.raised == shipped.raised).all()
    assert (ROOT / "models" / "CARD.md").read_text() == card_text(
        bundle.manifest, "CARD-results.svg"
    )


def test_a_card_speaks_only_of_the_datasets_that_were_used(cohort, tmp_path, bundle):
    few = some_of(cohort, 12, tmp_path / "few")
    shutil.copy(cohort / "participants.tsv", few)
    card = run("fit", few, "-o", tmp_path / "m.bundle", *QUICK, **TRAIN).stdout
    for words in ("ds004504", "Ahiskali", "configurations were tried"):
        assert words in card_text(bundle.manifest)
        assert words not in card


def test_a_real_recording_saved_again_under_another_name_is_caught(data, tmp_path):
    for number in (1, 2, 3, 40, 41, 42):
        shutil.copytree(person(data, number).parents[1], tmp_path / f"sub-{number:03}")
    run_ = erpscreen.read_recording(person(data, 2))
    x, labels = run_.to_array(), [channel.label for channel in run_.channels]
    (tmp_path / "sub-099/eeg").mkdir(parents=True)
    write_edf(
        tmp_path / "sub-099/eeg/sub-099_task-rest_eeg.bdf",
        2 * (x - x.mean(1, keepdims=True)),
        95,
        labels,
    )
    rows = "".join(f"sub-{n:03}\t{'AC'[n > 9]}\n" for n in (1, 2, 3, 40, 41, 42, 99))
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\n" + rows)
    with pytest.raises(erpscreen.InputError, match=r"sub-002 .* sub-099 .* same recording"):
        load_cohort([tmp_path], hurried("default"), LoadOptions())


@pytest.mark.parametrize(
    ("header", "labels", "message"),
    [
        ("group", ["AD", "control"] * 3, "too few people"),
        ("group", ["AD"] * 8, "Nobody with a recording or a scan is in the class 'control'"),
        ("colour", ["AD", "control"] * 3, "no label column"),
    ],
)
def test_a_cohort_that_cannot_train_gets_one_clear_error(cohort, tmp_path, header, labels, message):
    some_of(cohort, 8, tmp_path)
    rows = "".join(f"sub-sim{i:04}\t{label}\n" for i, label in enumerate(labels, 1))
    (tmp_path / "participants.tsv").write_text(f"participant_id\t{header}\n{rows}")
    options = ("--recipe", "published-single", "-o", tmp_path / "m.bundle")
    assert message in refusal("fit", tmp_path, *options, *QUICK, **TRAIN)


@pytest.mark.parametrize(
    ("line", "cure"), [("copies = 6", "put copies at the top"), ('learner = "asg"', "kind =")]
)
def test_a_misplaced_key_in_a_recipe_gets_its_cure(tmp_path, line, cure):
    learner = "" if "learner" in line else 'learner = { kind = "asg" }'
    text = f'name = "a"\n[[panels]]\nname = "b"\nexperts = ["TPz01"]\n{learner}\n{line}'
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(erpscreen.InputError, match=cure):
        load_recipe(str(tmp_path / "mine.toml"))


def test_classes_that_would_refer_the_healthy_are_refused(tmp_path):
    classes = ("--class", "ad=AD", "--class", "control=control")
    assert "controls first" in refusal("fit", tmp_path, *classes, **TRAIN)
    assert Labels(classes={"control": ["A"], "ad": ["C"]}).names == ["control", "ad"]


def test_an_export_that_is_still_zipped_is_named_as_such(tmp_path):
    (tmp_path / "export.zip").write_bytes(b"PK\3\4")
    assert "unpack it" in refusal("evaluate", tmp_path / "export.zip", **TRAIN)


def test_fit_says_what_it_left_out_and_what_a_device_will_refuse(cohort, tmp_path):
    few = some_of(cohort, 12, tmp_path / "few")
    shutil.copy(cohort / "participants.tsv", few)
    (tmp_path / "mine.toml").write_text(
        'name = "a"\n[[panels]]\nname = "b"\nlearner = { kind = "logistic" }\n'
        'experts = ["mri:Left-Hippocampus", "mri:Right-Hipocampus"]'
    )
    options = ("--recipe", tmp_path / "mine.toml", "--mri", cohort / "phenotype/mri.tsv")
    done = run("fit", few, "-o", tmp_path / "m.bundle", *options, *QUICK, **TRAIN)
    assert "Nobody has mri:Right-Hipocampus" in done.stdout
    assert "will refuse version 1;" in done.stderr


def test_a_mistake_in_a_recipe_is_named(tmp_path):
    text = packaged_recipes()["published-single"].read_text().replace("NPz12", "NPz13")
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(erpscreen.InputError, match="'NPz13' is not a feature set"):
        load_recipe(str(tmp_path / "mine.toml"))


def test_features_are_cached_until_a_sidecar_changes(cohort, tmp_path, monkeypatch):
    folder = tmp_path / "cohort"
    shutil.copytree(cohort / "sub-sim0001", folder / "sub-sim0001")
    shutil.copy(cohort / "participants.tsv", folder)
    reads, read_edf = [], erpscreen.formats.registry.read_edf
    monkeypatch.setattr(
        "erpscreen.formats.registry.read_edf", lambda p: reads.append(p) or read_edf(p)
    )
    for changed, expected in ((False, 1), (False, 1), (True, 2)):
        if changed:
            next(folder.rglob("*events.tsv")).touch()
        load_cohort(
            [folder], load_recipe("published-single"), LoadOptions(cache_dir=tmp_path / "cache")
        )
        assert len(reads) == expected


@pytest.mark.slow
def test_three_diagnoses_make_three_classes(tmp_path):
    options = ("--people", 18, "--mci", "--stimuli", 100, "--rest-seconds", 40)
    run("simulate", tmp_path / "three", *options, **TRAIN)
    classes = ("--class", "control=control", "--class", "mci=MCI", "--class", "alzheimers=AD")
    (found,) = run_json(
        "evaluate", tmp_path / "three", "-o", tmp_path / "e.html", *classes, *QUICK, **TRAIN
    )
    assert {name: sum(row.values()) for name, row in found["classes"]["confusion"].items()} == {
        "control": 6,
        "mci": 6,
        "alzheimers": 6,
    }
    assert Labels(mmse_cutoff=20).names == ["control", "alzheimers mild", "alzheimers moderate"]


def test_the_simulated_tables_have_the_published_numbers_of_regions(cohort):
    sizes = [
        len(read_regions(cohort / f"phenotype/{kind}.tsv").of("sub-sim0001"))
        for kind in ("mri", "pet")
    ]
    assert sizes == [28 + 1, 43 + 1]


def test_the_layout_of_the_public_download_gives_the_same_features(data, tmp_path):
    folder = tmp_path / "derivatives" / "sub-001" / "eeg"
    folder.mkdir(parents=True)
    for name in ("participants.tsv", "dataset_description.json"):
        shutil.copy(data / "ds004504" / name, tmp_path)
    raw = mne.io.read_raw_edf(person(data, 1), preload=True, verbose="error").resample(
        500, verbose="error"
    )
    raw.set_annotations(mne.Annotations([100], [20], ["boundary"]))
    raw.export(folder / "sub-001_task-eyesclosed_eeg.set", verbose="error")
    (case,) = load_cohort([tmp_path / "derivatives"], hurried("default"), LoadOptions()).cases
    assert person_digest(case.person) in erpscreen.load_bundle().manifest.trained_on
    score = erpscreen.load_bundle().ensemble.score([case.features]).score[0]
    assert score == pytest.approx(erpscreen.screen(person(data, 1)).score, abs=0.02)
