"""Rest, the ERP and behaviour, joined by rule."""

from dataclasses import replace

import numpy as np
import pytest

import erpscreen
from erpscreen import Options
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.findings import Code
from erpscreen.model.ensemble import Prediction
from erpscreen.report import render_report
from support import figures, person

NAN = np.nan
FLAT = {"p3b_uv": 0.5, "p3a_uv": -1, "slow_uv": -1.5, "n200_ms": 290, "sensory_gain": 0.7}


@pytest.mark.parametrize(
    ("rest", "erp", "flags", "expected"),
    [
        (0.9, 0.1, {}, Prediction("refer", 0.9, "primary")),
        (0.1, 0.9, {}, Prediction("no_referral", 0.1, "primary")),
        (0.55, 0.9, {}, Prediction("refer", 0.55, "secondary")),
        (0.55, 0.6, {}, Prediction("inconclusive", 0.55, "primary")),
        (0.55, 0.1, {}, Prediction("inconclusive", 0.55, "primary")),
        (0.9, 0.6, {"confounded": True}, Prediction("inconclusive", 0.9, "primary")),
        (0.9, 0.9, {"confounded": True}, Prediction("refer", 0.9, "secondary")),
        (NAN, 0.9, {}, Prediction("refer", 0.9, "secondary", True)),
        (NAN, 0.5, {}, Prediction("inconclusive", 0.5, "secondary", True)),
        (NAN, 0.1, {}, Prediction("no_referral", 0.1, "secondary", True)),
        (NAN, 0.1, {"raised": True}, Prediction("refer", 0.1, "refer_only", True)),
        (0.1, NAN, {"raised": True}, Prediction("refer", 0.1, "refer_only")),
        (0.9, NAN, {"raised": True}, Prediction("refer", 0.9, "primary")),
        (NAN, NAN, {"raised": True}, Prediction("no_result")),
    ],
)
def test_the_rule(bundle, rest, erp, flags, expected):
    given = {"score": rest, "secondary": erp, "too_few": np.isnan(rest)} | flags
    scores = replace(bundle.ensemble.score([{}]), **{k: np.array([v]) for k, v in given.items()})
    assert bundle.ensemble.predictions(scores) == [expected]


def visit(stimuli=300, rest_s=70, protocol="outpatient", **profile):
    made = Profile(blinks_per_min=3, **profile)
    return simulated_visit(made, stimuli=stimuli, rest_s=rest_s, seed=2, protocol=protocol)


def test_a_weak_erp_beside_a_clear_rest_is_a_stated_disagreement(bundle):
    result = erpscreen.screen(visit(**FLAT), model=bundle)
    assert (result.outcome, result.caused_by) == ("no_referral", ["rest"])
    assert figures(result, Code.ERP_DISAGREES)["score"] == result.erp_score.score
    page = render_report(result)
    assert "disagrees with rest" in page
    assert page.index("P3a amplitude") < page.index("Target \N{MINUS SIGN} standard")
    assert page.count("band controls") == 1 + 4 + 3  # the spectrum, the measures, the waveforms
    assert "79 people of Neuronetrix" in page


def test_another_protocol_is_measured_without_a_score_or_a_range(bundle):
    run = visit(protocol="adaptive")
    result = erpscreen.screen(run, model=bundle)
    assert (result.erp_score, result.erp_norms_source) == (None, None)
    assert figures(result, Code.OTHER_PROTOCOL) == {"trained": "outpatient", "found": "published"}
    assert "P3b" in result.erp["Pz"].components
    assert render_report(result).count("band controls") == 1
    assert erpscreen.screen(run, model=bundle, options=Options(protocol="Outpatient")).erp_score


def test_sounds_that_evoke_nothing_are_not_a_patients_flat_erp(bundle):
    result = erpscreen.screen(visit(rest_s=0, threshold_db=999), model=bundle)
    assert result.outcome == "no_result"
    assert result.has(Code.NO_RESPONSE)


def test_one_persons_rest_and_anothers_averages_keep_their_own_scores(data, bundle):
    averages = next(data.glob("erp-alzheimers/sub-erp002/eeg/*.fif"))
    runs = [erpscreen.read_recording(path) for path in (person(data, 42), averages)]
    rest, erp, both = (
        erpscreen.screen(*given, model=bundle) for given in (runs[:1], runs[1:], runs)
    )
    assert (both.score, both.erp_score.score) == (rest.score, erp.score)
    assert erp.model.inconclusive == (erp.erp_score.clear_to, erp.erp_score.refer_from)
