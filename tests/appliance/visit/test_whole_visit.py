from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest

import erpscreen
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.database import BEGAN_ON
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.findings import Code
from erpscreen.recording.electrodes import MONTAGES
from erpscreen_bridge.emulators import Faults
from support import person, run_json
from support.visits import attend, short, station, true_p300

QUIET = Conditions(noise=False)


@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("rate_error", [0.01, -0.01])
def test_the_p300_is_recovered_with_the_clock_one_percent_off(tmp_path, channels, rate_error):
    scene = Scene(conditions=QUIET, faults=Faults(rate_error=rate_error))
    with station(tmp_path, scene, channels=channels) as box:
        result, _ = attend(box, short(rest_s=3, sounds=100))
        rate_hz = box.store.visits.get(1).details["sample_rate_hz"]
    latency_ms, size_uv = true_p300(scene.profile)
    found = result.erp["Pz"].difference
    assert found.latency_ms == pytest.approx(latency_ms, abs=4)
    assert found.amplitude_uv == pytest.approx(size_uv, rel=0.05)
    assert rate_hz == pytest.approx(2000 / channels * (1 + rate_error), rel=1e-4)


def test_lost_and_spurious_pulses_and_crosstalk_do_not_move_the_p300(tmp_path):
    conditions = replace(QUIET, lost_pulses=0.25, spurious_pulses_per_min=15)
    scene = Scene(conditions=conditions, faults=Faults(batch_s=0.5, crosstalk_uv=4))
    with station(tmp_path, scene) as box:
        result, _ = attend(box, short(rest_s=3, sounds=100))
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(
        true_p300(scene.profile)[0], abs=4
    )
    assert result.erp["Pz"].difference.amplitude_uv == pytest.approx(
        true_p300(scene.profile)[1], rel=0.05
    )
    assert not result.has(Code.TIMING_UNVERIFIED)


@pytest.mark.parametrize(
    ("scene", "settings"),
    [
        (Scene(conditions=replace(QUIET, trigger_wired=False), faults=Faults(rate_error=0.01)), {}),
        (Scene(conditions=QUIET, faults=Faults(floating_trigger=True)), {}),
        (Scene(conditions=QUIET, faults=Faults(rate_error=-0.005)), {"amplifier": "cerelog"}),
    ],
    ids=["no trigger", "floating pin", "cerelog with a USB key"],
)
def test_without_a_trigger_the_host_clock_serves_and_latencies_are_unverified(
    tmp_path, scene, settings
):
    with station(tmp_path, scene, **settings) as box:
        result, _ = attend(box, short(rest_s=3, sounds=100))
    assert result.has(Code.TIMING_UNVERIFIED)
    assert result.erp["Pz"].difference.amplitude_uv == pytest.approx(
        true_p300(scene.profile)[1], rel=0.05
    )
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(
        true_p300(scene.profile)[0], abs=40
    )
    assert result.behaviour.hit_rate == 1


def test_the_demo_gives_a_file_that_screen_mne_and_edfio_all_read_alike(tmp_path):
    clear_p300 = ("--seed", 2)  # many real people's would not show in 32 targets
    (live,) = run_json(
        "demo", "--headless", *clear_p300, "--data", tmp_path, "--fault", "loss=0.008"
    )
    assert live["simulated"]
    assert live["outcome"] != "no_result"
    assert live["erp"]["Pz"]["difference"]["p_value"] < 0.01
    (again,) = run_json("screen", live["recording"])
    for key in ("outcome", "score", "reasons", "simulated", "erp", "rest", "behaviour", "experts"):
        assert again[key] == live[key]

    ours = erpscreen.read_recording(live["recording"])
    raw = mne.io.read_raw_bdf(live["recording"], verbose="error")
    assert raw.info["sfreq"] == pytest.approx(ours.sample_rate_hz, rel=1e-9)
    np.testing.assert_allclose(raw.get_data().T * 1e6, ours.to_array(), atol=1e-6)
    np.testing.assert_allclose(raw.annotations.onset, [e.onset_s for e in ours.events], atol=1e-5)
    assert {"standard", "target", "novel", "button"} <= set(raw.annotations.description)
    assert len(edfio.read_bdf(live["recording"]).annotations) == len(ours.events)


@pytest.mark.slow
def test_the_published_protocol_plays_exactly_its_1000_sounds_in_blocks(tmp_path):
    with station(tmp_path) as box:
        _, path = attend(box, load_protocol("published"), tick_s=0.5)
    run = erpscreen.read_recording(path)
    counts = run.event_counts()
    assert (counts["standard"], counts["target"], counts["novel"]) == (650, 200, 150)
    gaps = np.diff([e.onset_s for e in run.events if e.label in ("standard", "target", "novel")])
    assert (gaps > 180).sum() == 3
    assert 0.995 < gaps.min() < gaps[gaps < 180].max() < 1.305


@pytest.mark.slow
def test_the_adaptive_protocol_stops_on_precision_whatever_the_p300_is(tmp_path):
    protocol = load_protocol("adaptive").model_copy(update={"rest_s": 3})
    played = []
    for size_uv in (0.0, 6.0):
        with station(tmp_path / str(size_uv), Scene(profile=Profile(p3b_uv=size_uv))) as box:
            result, _ = attend(box, protocol)
        assert result.erp["Pz"].trials["target"] >= 38
        assert result.erp["Pz"].components["P3b"].mean_amplitude_error_uv < 1.5
        played.append(sum(counts.played for counts in result.quality["Pz"].trials.values()))
    assert max(played) < 600
    assert played[0] == pytest.approx(played[1], rel=0.15)


@pytest.mark.parametrize(
    ("number", "channels"),
    [(2, 16), (50, 16), (5, 8), (60, 8)]
    + [pytest.param(n, 16, marks=pytest.mark.slow) for n in (8, 14, 20, 26, 32, 38, 44, 56, 62)]
    + [pytest.param(n, 8, marks=pytest.mark.slow) for n in (33, 45)],
)
def test_a_real_person_replayed_through_a_lossy_link_scores_as_their_file(
    tmp_path, data, bundle, number, channels
):
    options = erpscreen.Options(channels=MONTAGES[channels])
    expected = erpscreen.screen(person(data, number), model=bundle, options=options).score
    replay = erpscreen.read_recording(person(data, number))
    scene = Scene(replay=replay, faults=Faults(rate_error=0.0019, loss=0.008), seed=number)
    with station(tmp_path, scene, bundle, channels=channels) as box:
        result, _ = attend(box, short(rest_s=replay.duration_s - 4))
        assert box.store.visits.get(1).details["packets_lost"] == pytest.approx(0.008, abs=0.003)
    print(f"difference {result.score - expected:+.3f}")
    assert result.score == pytest.approx(expected, abs=0.1)


def test_the_outpatient_protocol_gives_back_the_score_of_the_averages_that_were_played(
    data, bundle, tmp_path
):
    path = next(data.glob("erp-alzheimers/sub-erp002/eeg/*.fif"))
    with station(tmp_path, Scene(replay=erpscreen.read_recording(path))) as box:
        result, recorded = attend(box, None)
        assert box.hardware.clock.now() < 12 * 60
        assert box.store.visits.get(1).details["level_db"] == 70
    assert result.protocol == "outpatient 2"
    assert {e.modality for e in result.experts if e.ran} == {"rest", "erp", "behaviour"}
    assert result.erp_score.score == pytest.approx(erpscreen.screen(path).score, abs=0.12)
    assert erpscreen.screen(recorded, model=bundle).erp_score == result.erp_score


def test_a_device_that_release_1_set_up_keeps_its_protocol(tmp_path):
    with station(tmp_path) as box:
        assert load_settings(box.store).protocol == "outpatient"
        box.store.database.change("DELETE FROM meta WHERE key = ?", BEGAN_ON)
        assert load_settings(box.store).protocol == "adaptive"


def test_a_device_that_an_earlier_release_set_up_keeps_its_earlobe(tmp_path):
    with station(tmp_path) as box:
        assert load_settings(box.store).reference == "linked mastoids"
        box.store.database.put("settings", '{"format_version": 1, "mains_hz": 60}')
        assert load_settings(box.store).reference == "one earlobe"


@pytest.mark.parametrize(
    ("wiring", "reference"), [("linked mastoids", "linked"), ("one earlobe", "one_ear")]
)
def test_the_recording_states_the_wiring_and_holds_the_sounds_delay(tmp_path, wiring, reference):
    scene = Scene(conditions=QUIET)
    with station(tmp_path, scene, reference=wiring, sound_delay_ms=20) as box:
        result, recorded = attend(box, short(rest_s=3, sounds=100))
    assert erpscreen.read_recording(recorded).reference == reference
    assert result.has(Code.DELAY_SET)
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(
        true_p300(scene.profile)[0] - 20, abs=4
    )
