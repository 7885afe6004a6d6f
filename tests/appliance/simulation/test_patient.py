import json
import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from erpscreen.appliance.simulation.profile import Profile
from erpscreen_bridge import Setup, SystemClock, open_amplifier
from erpscreen_bridge.emulators.faults import RadioLoss
from support import refusal


def test_the_groups_overlap_as_real_ones_do():
    rng = np.random.default_rng(0)
    people = [Profile.draw(group, rng) for group in ("healthy", "impaired") for _ in range(1500)]
    impaired = np.arange(3000) >= 1500
    for values, in_the_study in (
        ([-p.p3a_uv for p in people], 0.69),
        ([-p.p3b_uv for p in people], 0.66),
        ([p.n200_ms for p in people], 0.66),
        ([-p.sensory_gain for p in people], 0.61),
    ):
        assert roc_auc_score(impaired, values) == pytest.approx(in_the_study, abs=0.03)
    assert 1 < np.polyfit([p.age for p in people], [p.p3b_ms for p in people], 1)[0] < 2


def test_a_loss_of_0_8_percent_puts_a_gap_in_17_percent_of_seconds():
    lost = RadioLoss(np.random.default_rng(0)).lost(250 * 1500, 0.0081).reshape(-1, 250)
    assert lost.mean() == pytest.approx(0.0081, rel=0.15)
    assert lost.any(axis=1).mean() == pytest.approx(0.167, abs=0.02)


@pytest.mark.parametrize("kind", ["cyton", "cerelog"])
def test_emulate_serves_a_driver_in_another_process_in_real_time(kind):
    command = [sys.executable, "-m", "erpscreen", "emulate", "--json", "--amplifier", kind]
    with subprocess.Popen([*command, "--fault", "railed=2"], stdout=subprocess.PIPE) as emulator:
        try:
            port, clock = json.loads(emulator.stdout.readline())["port"], SystemClock()
            amplifier = open_amplifier(Setup(kind=kind, port=port), clock)
            amplifier.start()
            samples = np.empty((0, 8))
            while len(samples) < 250:
                clock.sleep(0.1)
                samples = np.vstack([samples, amplifier.read().samples_uv])
            amplifier.close()
        finally:
            emulator.terminate()
    assert amplifier.description.emulated
    assert np.nanmin(np.abs(samples[:, 2])) == pytest.approx(187_500)
    assert 5 < np.nanstd(samples[:, 3]) < 100


def test_an_unknown_fault_lists_the_known_ones():
    assert "torn_per_s" in refusal("emulate", "--fault", "gremlins=2")
