import numpy as np
import pytest

import erpscreen
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene, simulated_nurse
from support.signals import recording
from support.visits import attend, short, station

ADAPTIVE_REST = load_protocol("adaptive").model_copy(update={"task": None})


def told(tmp_path, scene, protocol):
    """What the nurse is shown at each share of the rest, and the result."""
    shown = []

    def nurse(visit):
        if visit.step.name == "rest" and visit.phase == "running":
            shown.append((visit.step.share_done, visit.step.prompt))
        simulated_nurse(visit)

    with station(tmp_path, scene) as opened:
        return shown, attend(opened, protocol, nurse)[0]


def test_the_rest_begins_with_open_eyes_and_stops_once_it_is_precise(tmp_path):
    with station(tmp_path) as opened:
        result, path = attend(opened, ADAPTIVE_REST)
        events = {event.label: event for event in erpscreen.read_recording(path).events}
    assert events["eyes_open"].duration_s == pytest.approx(15, abs=0.5)
    assert events["eyes_open"].onset_s < events["eyes_closed"].onset_s
    assert 59 <= result.rest.recorded_s < 150
    assert result.rest.alpha_reactivity > 2.5


def test_a_rest_that_never_gets_precise_stops_at_the_most(tmp_path):
    stop = ADAPTIVE_REST.rest_stop.model_copy(update={"errors": {"centre_hz": 1e-4}})
    protocol = ADAPTIVE_REST.model_copy(update={"rest_stop": stop, "rest_s": 85})
    assert told(tmp_path, Scene(), protocol)[1].rest.recorded_s == pytest.approx(85, abs=1)


def test_the_nurse_is_told_of_a_doze_while_it_lasts(tmp_path):
    shown, result = told(tmp_path, Scene(profile=Profile(dozes_s=(35, 65))), short(rest_s=100))
    warned = [share for share, prompt in shown if "drowsy" in prompt]
    assert 0.35 < min(warned) < 0.55
    assert max(warned) < 0.85
    assert result.outcome == "no_referral"


def test_the_nurse_is_told_when_there_is_no_rhythm(tmp_path):
    shown, result = told(tmp_path, Scene(profile=Profile(alpha_size=0.01)), short())
    assert min(share for share, prompt in shown if "No alpha rhythm" in prompt) < 0.5
    assert result.outcome != "refer"


def test_the_nurse_is_told_of_interference_until_it_stops(tmp_path):
    run = simulated_visit(Profile(), stimuli=0, rest_s=100, seed=0)
    x, t = run.to_array(), np.arange(run.samples) / 256
    x += np.outer(np.sin(2 * np.pi * 5 * t) * (t < 35), np.arange(16) % 5 * 15)
    scene = Scene(replay=recording(x, labels=[channel.label for channel in run.channels]))
    shown, _ = told(tmp_path, scene, short(rest_s=90))
    assert min(share for share, prompt in shown if "interference" in prompt) < 0.3
    assert shown[-1][1] == ""
