"""The advice on public cohorts, and the figures that the manual gives for it."""

import csv
import re

import pytest

import erpscreen
from erpscreen import Options
from erpscreen.decision.advice import advise
from erpscreen.decision.cognition import Score
from erpscreen.decision.person import Person
from erpscreen.recording.electrodes import MONTAGE_8
from erpscreen.report import finding, measures, render_report
from support import ROOT, person


def rows(path, delimiter="\t"):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter=delimiter))


def screened(folder, bundle, **options):
    people = {row["participant_id"]: row for row in rows(folder / "participants.tsv")}
    results = erpscreen.screen_folder(folder, model=bundle, options=Options(**options))
    return [(people[result.participant], result) for result in results]


def with_mmse(result, points, concern=None):
    known = Person(concern=concern, scores=[Score(test="MMSE", score=int(points))])
    return advise(result.advice_causes(), known).code


def manual_says(words):
    return words in " ".join((ROOT / "docs" / "advice.md").read_text().split())


@pytest.fixture(scope="module")
def hospital(data, bundle):
    return screened(data / "ds004504", bundle)


def test_no_patient_gets_usual_care_from_the_eeg_alone_or_with_their_mmse(hospital, data, bundle):
    patients = [(row, result) for row, result in hospital if row["Group"] != "C"]
    second = screened(data / "florida", bundle, min_clean_seconds=3)
    elsewhere = [result for row, result in second if row["group"] == "AD"]
    assert (len(patients), len(elsewhere)) == (59, 38)
    for results in ([result for _, result in patients], elsewhere):
        assert "no_referral" in {result.outcome for result in results}
        assert {result.advice.code for result in results} == {"refer", "assess"}
    assert "usual_care" not in {with_mmse(result, row["MMSE"]) for row, result in patients}
    unworried = {with_mmse(result, row["MMSE"], False) for row, result in patients}
    assert "usual_care" not in unworried


def test_most_controls_get_usual_care_with_a_normal_test_and_no_worry(hospital):
    codes = [
        with_mmse(result, row["MMSE"], False) for row, result in hospital if row["Group"] == "C"
    ]
    assert codes.count("usual_care") >= 0.85 * len(codes)
    assert manual_says(f"{codes.count('usual_care')} of its {len(codes)} controls")


def test_the_manuals_shares_for_the_mmse_and_the_button_are_the_datas(data):
    people = rows(data / "oasis" / "participants.tsv")
    for group, people_said in (("control", "healthy people"), ("AD", "patients")):
        points = [int(row["MMSE"]) for row in people if row["group"] == group]
        for low, high in ((0, 23), (24, 27)):
            count = sum(low <= each <= high for each in points)
            assert manual_says(f"{count} of {len(points)} {people_said}")
    visits = [
        row for row in rows(data / "button" / "button-presses.csv", ",") if row["diagnosis"] == "CN"
    ]
    failed = sum(not float(row["button_events"] or 0) >= 200 for row in visits)
    assert manual_says(f"{failed} of {len(visits)} controls' visits")


def test_a_slow_eeg_on_a_ward_is_not_called_alzheimers_and_sudden_onset_means_today(data, bundle):
    results = [result for _, result in screened(data / "delirium", bundle, min_clean_seconds=3)]
    slow = [result for result in results if result.outcome == "refer"]
    assert len(slow) > 20
    for result in slow:
        assert (finding.name(result), "delirium" in finding.description(result)) == (
            "Slow EEG",
            True,
        )
    page = render_report(slow[0])
    assert "First ask whether confusion came on within days" in page
    assert "resembl" not in page
    sudden = Person(sudden_onset=True, concern=False, animals=25)
    assert {advise(result.advice_causes(), sudden).code for result in results} == {"same_day"}


def test_no_gauge_contradicts_the_finding(data, bundle):
    result = erpscreen.screen(person(data, 20), model=bundle)
    assert (result.outcome, result.score > result.model.inconclusive[1]) == ("inconclusive", True)
    assert 'class="zone' not in render_report(result)
    assert 'class="zone' in render_report(erpscreen.screen(person(data, 6), model=bundle))


def test_the_miss_rate_is_that_of_the_montage(data, bundle):
    card = (ROOT / "models" / "CARD.md").read_text()

    def said(channels):
        options = Options(channels=channels)
        return finding.confidence_text(
            erpscreen.screen(person(data, 6), model=bundle, options=options)
        )

    for channels, row in (((), "All channels"), (MONTAGE_8, "8 channels")):
        referred = int(re.search(rf"^\| {row}: patients +\| 36 +\| (\d+)%", card, re.MULTILINE)[1])
        assert f"these {len(channels) or 19} electrodes it missed {100 - referred}%" in said(
            channels
        )
    untried = said((*MONTAGE_8, "O1"))
    assert "no figure for these 9 electrodes. Expect it to miss 40% or more" in untried
    assert "more in early disease" in untried


def test_a_sign_is_not_promised_to_mean_the_same_in_every_clinic(data, bundle):
    result = erpscreen.screen(person(data, 1), model=bundle)
    assert result.outcome == "refer"
    assert finding.confidence_text(result).endswith("it may be far fewer.")


def test_few_healthy_older_people_are_flagged_for_their_alpha(data, bundle):
    assert bundle.manifest.card["headline"]["resting_controls"] == {
        "people": 87,
        "older": 29,
        "ages": [57, 78],
    }
    older = [
        row for row in rows(data / "ageing" / "alpha-peaks.csv", ",") if float(row["age"]) >= 55
    ]
    norm = bundle.manifest.norms["peak_alpha_hz"]
    peaks = [
        measures.Measure.of("peak_alpha_hz", "", float(row["alpha_peak_hz"]), 1, "Hz", norm)
        for row in older
    ]
    flagged = sum(bool(peak.flag) for peak in peaks)
    assert flagged <= 0.05 * len(peaks)
    assert any(peak.outside and not peak.flag for peak in peaks)  # a fast alpha is no sign
    assert manual_says(f"{flagged} of {len(peaks)} healthy people")


def test_the_older_controls_ranges_do_not_flag_most_people_on_a_cheap_headset(data, bundle):
    results = [r for _, r in screened(data / "healthy" / "bissau", bundle) if r.score is not None]
    flagged = sum(bool(measures.out_of_range(result)) for result in results)
    assert flagged < len(results) / 2
    assert manual_says(f"{flagged} of {len(results)} healthy people on a low-cost headset")
