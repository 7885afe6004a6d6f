import numpy as np
import pytest

import erpscreen
from erpscreen import Event, Options
from erpscreen.findings import Code, Severity
from erpscreen.model.fusion import fuse
from erpscreen.model.manifest import Fusion
from erpscreen.recording.electrodes import MONTAGE_8, MONTAGE_16, MONTAGE_19
from support import codes, person
from support.signals import coloured, oddball, recording, scalp_eeg

RNG = np.random.default_rng(0)
T = np.arange(256 * 60)[:, None] / 256
BAD_DATA = {
    "white noise": (RNG.normal(0, 20, (len(T), 8)), Code.UNLIKE_A_SCALP),
    "pink noise": (20 * coloured(RNG, len(T), 8, 256), Code.UNLIKE_A_SCALP),
    "noise with alpha": (20 * coloured(RNG, len(T), 8, 256, 10), Code.UNLIKE_A_SCALP),
    "flat": (np.zeros((len(T), 8)), Code.MOSTLY_FLAT),
    "NaN": (np.full((len(T), 8), np.nan), Code.ELECTRODES_GAPS),
    "infinite": (np.full((len(T), 8), np.inf), Code.ELECTRODES_GAPS),
    "one signal everywhere": (np.tile(scalp_eeg()[:, :1], 8), Code.ELECTRODES_SHORTED),
    "two seconds": (scalp_eeg(2), Code.CLEAN_REST_TOO_SHORT),
    "one sample": (scalp_eeg()[:1], Code.REST_TOO_BRIEF),
    "volts": (scalp_eeg() * 1e-6, Code.UNIT_IMPLAUSIBLE),
    "nanovolts": (scalp_eeg() * 1e3, Code.UNIT_IMPLAUSIBLE),
}


@pytest.mark.parametrize("name", BAD_DATA)
def test_bad_data_gives_no_result_and_says_why(bundle, name):
    x, reason = BAD_DATA[name]
    result = erpscreen.screen(recording(x), model=bundle)
    assert (result.outcome, result.score) == ("no_result", None)
    assert reason in codes(result, Severity.REFUSAL)


def test_scalp_like_signals_with_a_spectrum_unlike_any_brain_are_unfamiliar(bundle):
    hz = np.fft.rfftfreq(len(T), 1 / 256)[:, None]
    x = np.fft.irfft(np.fft.rfft(scalp_eeg(), axis=0) * (0.003 + 5 * (abs(hz - 17) < 1)), axis=0)
    result = erpscreen.screen(recording(x), model=bundle)
    assert result.outcome == "no_result"
    assert codes(result, Severity.REFUSAL) == [Code.SPECTRUM_IMPLAUSIBLE]


def test_features_far_from_the_training_data_give_no_result(bundle):
    hz = np.fft.rfftfreq(len(T), 1 / 256)[:, None]
    x = np.fft.irfft(np.fft.rfft(scalp_eeg(), axis=0) * (1 + 30 * (abs(hz - 5.8) < 2)), axis=0)
    assert codes(erpscreen.screen(recording(x), model=bundle), Severity.REFUSAL) == [
        Code.UNFAMILIAR
    ]


@pytest.mark.parametrize(
    "montage", [MONTAGE_8, MONTAGE_16, [name for name in MONTAGE_19 if "z" not in name]]
)
@pytest.mark.parametrize(("number", "outcome"), [(1, "refer"), (42, "no_referral")])
def test_one_bundle_serves_every_montage(data, bundle, montage, number, outcome):
    result = erpscreen.screen(person(data, number), model=bundle, options=Options(channels=montage))
    assert result.outcome == outcome
    assert result.drivers[0].towards == outcome
    assert all(expert.ran for expert in result.experts if expert.modality == "rest")


def test_a_few_seconds_are_scored_only_when_asked(data, bundle):
    run = erpscreen.read_recording(person(data, 1))
    short = recording(run.to_array()[5000:5760], 95, [channel.label for channel in run.channels])
    assert erpscreen.screen(short, model=bundle).outcome == "no_result"
    allowed = erpscreen.screen(short, model=bundle, options=Options(min_clean_seconds=4))
    assert allowed.outcome == "refer"


@pytest.mark.parametrize(
    ("answered", "outcome"), [(1.0, "no_referral"), (0.65, "refer"), (0.0, "no_referral")]
)
def test_behaviour_only_raises_and_a_dead_button_raises_nothing(data, bundle, answered, outcome):
    x, events = oddball(trials=400)
    targets = [event for event in events if event.label == "target"]
    hit = np.random.default_rng(1).random(len(targets)) < answered
    presses = [Event(e.onset_s + 0.5, "button") for e, h in zip(targets, hit, strict=True) if h]
    task = recording(x, events=events + presses)
    alone = erpscreen.screen(person(data, 42), model=bundle)
    joined = erpscreen.screen(person(data, 42), task, model=bundle)
    assert (joined.outcome, joined.score) == (outcome, alone.score)
    assert erpscreen.screen(task, model=bundle).outcome == "no_result"


@pytest.mark.parametrize(
    ("rule", "weights", "expected"),
    [
        ("sum", [1, 1, 1, 1], (0.9 + 0.4 + 0.4) / 3),
        ("product", [1, 1, 1, 1], 1 / (1 + (0.1 * 0.6 * 0.6 / (0.9 * 0.4 * 0.4)) ** (1 / 3))),
        ("majority", [1, 1, 1, 1], 1 / 3),
        ("weighted_majority", [3, 1, 1, 9], 3 / 5),
    ],
)
def test_fusion_rules_ignore_members_that_sit_out(rule, weights, expected):
    patient = np.array([[0.9, 0.4, 0.4, np.nan], [np.nan] * 4])
    fused = fuse(Fusion(rule=rule, weights=weights), np.stack([1 - patient, patient], axis=2), {})
    np.testing.assert_allclose(fused[:, 1], [expected, np.nan])
