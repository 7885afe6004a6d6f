"""What leaves the sound output, judged without any of the mixer's own arithmetic."""

from contextlib import closing

import numpy as np
import pytest

import erpscreen
from erpscreen.appliance.equipment import checks, sounds
from erpscreen.appliance.equipment.calibration import Control, save_calibration
from erpscreen.appliance.equipment.doctor import run_checks
from erpscreen.appliance.equipment.mixer import Mixer
from erpscreen.appliance.equipment.settings import Settings, load_settings, save_settings
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Rig, Scene
from erpscreen.appliance.visit.station import Station
from erpscreen.errors import DeviceError
from erpscreen.findings import Code
from support.sound_level import loudest_db
from support.visits import INTAKE, attend, during, once, short, station

AMPLIFIERS = {"cyton": {}, "daisy": {"channels": 16}, "cerelog": {"amplifier": "cerelog"}}


class Tapped(Rig):
    """Keeps every block that is played, but for long silences, and notes each burst."""

    def __init__(self, scene, full_scale_db):
        super().__init__(lambda: scene)
        self.turn_to(full_scale_db)
        self.comes_calibrated, self.blocks, self.bursts = False, [], []
        self.unplugs_after = None

    def turn_to(self, full_scale_db):
        self.set_volume(None, [Control(name="Volume", values=(str(full_scale_db - 80),))])

    def open_audio(self, mixer, settings):
        before = np.zeros((1, 2))

        def render(out, host_s):
            nonlocal before
            Mixer.render(mixer, out, host_s)
            if max(np.abs(out).max(), np.abs(before).max()) > 1 / 32768:
                self.blocks.append(out * 10 ** (self.full_scale_db() / 20))
            if out[:, 1].any() and not before[:, 1].any():
                self.bursts.append((host_s, self.patient.instruction))
                if len(self.bursts) == self.unplugs_after:
                    self.patient.conditions = Conditions(trigger_wired=False)
            before = out.copy()

        mixer.render = render
        return super().open_audio(mixer, settings)

    def loudest_db(self):
        return loudest_db(np.concatenate(self.blocks), 0)


def opened(root, rig, bundle, *, calibrated=True, **settings):
    box = Station(root, rig, lambda: bundle)
    save_settings(box.store, Settings(**settings))
    if calibrated:
        save_calibration(box.store, rig.full_scale_db(), rig.headphones)
    return closing(box)


@pytest.mark.parametrize(
    "amplifier",  # a Daisy has the trigger input of the Cyton that it sits on
    [pytest.param(name, marks=pytest.mark.slow if name == "daisy" else ()) for name in AMPLIFIERS],
)
@pytest.mark.parametrize("circuit", ["present", "absent", "unplugged"])
@pytest.mark.parametrize("calibrated", [True, False], ids=["calibrated", "uncalibrated"])
def test_no_ear_gets_more_than_the_ceiling(
    tmp_path, bundle, monkeypatch, amplifier, circuit, calibrated
):
    monkeypatch.setattr(checks, "_DUMMY_SOUNDS", 24)
    monkeypatch.setattr(checks, "TONE_S", 2)
    conditions = Conditions(trigger_wired=circuit != "absent")
    # Hard of hearing, so that the search and the task both reach the top.
    scene = Scene(profile=Profile(threshold_db=58), conditions=conditions)
    rig = Tapped(scene, 105 if calibrated else 130)
    unplugged_s = []

    def unplug(visit):
        if circuit == "unplugged":
            rig.patient.conditions = Conditions(trigger_wired=False)
            unplugged_s.append(visit.session.now_s)

    with opened(tmp_path, rig, bundle, calibrated=calibrated, **AMPLIFIERS[amplifier]) as box:
        if calibrated:
            result, _ = attend(box, short(3, sounds=30), once(during("oddball", 0.2), unplug))
            steps = [step for _, step in rig.bursts]
            assert "hearing" not in steps
            if amplifier == "cerelog":
                assert steps == []
            elif circuit == "present":
                assert steps.count("oddball") == 30
            elif circuit == "absent":
                assert 8 <= steps.count("oddball") <= 11
            else:
                assert 8 <= sum(at_s > unplugged_s[0] for at_s, _ in rig.bursts) <= 11
                assert result.has(Code.TRIGGER_STOPPED)
            assert rig.loudest_db() > 84.5
            run_checks(tmp_path, rig, tone=False, dummy_load=False, press=True)
        else:
            with pytest.raises(DeviceError, match="not been calibrated"):
                box.begin(INTAKE, "nurse", short(3, sounds=30))
            attend(box, short(3))
            run_checks(tmp_path, rig, tone=False, dummy_load=True, press=True)
            assert rig.blocks == []
        rig.bursts.clear()
        rig.unplugs_after = 12 if circuit == "unplugged" else None  # midway through the dummy load
        run_checks(tmp_path, rig, tone=True, dummy_load=True)
    assert 84.5 < rig.loudest_db() <= 85
    assert loudest_db(np.concatenate(rig.blocks) * [0, 1] + 1e-9, 0) < 70


@pytest.mark.parametrize("full_scale_db", [70, 100, 130])
def test_no_request_gets_past_the_ceiling_or_clips(full_scale_db):
    mixer = Mixer(full_scale_db)
    click, hum = np.r_[50, np.zeros(999)], 3 * sounds.tone(60, 0.2)
    worst = [sounds.tone(1000), sounds.tone(4000), -sounds.tone(4000), click, hum]
    for sound in (*worst, *map(sounds.synthesised_novel, range(12))):
        end = mixer.schedule("any", sound, 200, 0, burst=True) + 24_000
    out = np.empty((end, 2), np.float32)
    mixer.render(out, 0)
    assert loudest_db(out, full_scale_db) <= 85
    assert np.abs(out).max() <= 1
    assert full_scale_db + 20 * np.log10(np.sqrt(2) * np.abs(out).sum(axis=1).max()) <= 98.1


@pytest.mark.parametrize("full_scale_db", [95, 105, 115])
def test_the_quietest_beep_survives_16_bits_and_no_hiss_gives_it_away(full_scale_db):
    mixer, out = Mixer(full_scale_db), np.empty((48_000, 2), np.float32)
    mixer.schedule("hearing", sounds.tone(1000, 0.5), 10, 24_000)
    mixer.render(out, 0)
    silence, beep = (out[:, 0] * 32768).astype(np.int16).reshape(2, -1) / 32768
    spectrum = np.fft.rfft(beep) / 12_000
    assert full_scale_db + 20 * np.log10(abs(spectrum[500])) == pytest.approx(10, abs=1)
    assert np.linalg.norm(spectrum[520:]) / np.sqrt(2) == pytest.approx(silence.std(), rel=0.05)


def test_a_keen_ear_is_measured_through_a_loud_output(tmp_path, bundle):
    with opened(tmp_path, Tapped(Scene(profile=Profile(threshold_db=5)), 115), bundle) as box:
        attend(box, short(3, sounds=10), once(during("rest"), lambda visit: visit.command("abort")))
        assert box.store.visits.get(1).details["threshold_db"] == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [({"identity": "0d8c:0014"}, "not the sound output"), ({"controls": ()}, "volume has changed")],
)
def test_sounds_are_refused_on_another_output_or_volume(tmp_path, bundle, change, message):
    rig = Tapped(Scene(), 100)
    with opened(tmp_path, rig, bundle) as box:
        rig.headphones = rig.headphones.model_copy(update=change)
        with pytest.raises(DeviceError, match=message):
            box.begin(INTAKE, "nurse")
        checks = run_checks(tmp_path, rig, tone=False, dummy_load=False)
    assert message in next(check.detail for check in checks if check.name == "audio")
    assert rig.blocks == []


def test_a_volume_that_a_power_cut_lost_is_put_back_at_the_start(tmp_path, bundle):
    with opened(tmp_path, Tapped(Scene(), 100), bundle):
        pass
    with closing(Station(tmp_path, Tapped(Scene(), 120), lambda: bundle)) as box:
        assert box.hardware.full_scale_db() == 100


def test_a_volume_that_is_turned_up_midway_stops_the_sounds(tmp_path, bundle):
    rig, paused = Tapped(Scene(), 100), []
    turn = once(during("oddball"), lambda v: (rig.turn_to(115), paused.append(v.session.now_s)))

    def nurse(visit):
        if visit.phase == "paused" and len(paused) == 1:
            paused.extend((visit.session.now_s, visit.message))
        turn(visit)

    with opened(tmp_path, rig, bundle) as box:
        _, path = attend(box, short(3, sounds=30), nurse)
    assert paused[1] - paused[0] <= 1.21
    assert "volume was changed" in paused[2]
    assert rig.full_scale_db() == 100
    assert erpscreen.read_recording(path).event_counts()["target"] == 9


def test_a_level_from_before_outputs_were_noted_is_kept_but_not_trusted(tmp_path):
    with station(tmp_path, full_scale_db=101.5) as box:
        box.hardware.comes_calibrated = False
        with pytest.raises(DeviceError, match="not been calibrated for this output"):
            box.begin(INTAKE, "nurse")
        assert load_settings(box.store).full_scale_db == 101.5
