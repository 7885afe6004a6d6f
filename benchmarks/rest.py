"""Five minutes of SIMULATED rest on 19 channels at 256 Hz: the features, then the whole command."""

import compileall
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

import erpscreen
import erpscreen_core
from benchmarks import rest_peer
from benchmarks.harness import Figure, best_times, speed_up, whole_process
from erpscreen.analysis.features.names import make_features
from erpscreen.recording.electrodes import MONTAGE_19
from erpscreen.screening.pipeline import Reader
from erpscreen.simulation.background import Rhythms
from erpscreen.simulation.profile import Profile

RATE = 256


def rest_signal(minutes=5):
    rng = np.random.default_rng(0)
    x = Rhythms(Profile(), RATE, rng).take(minutes * 60 * RATE, eyes_closed=True)
    # The simulator has 16 electrodes. The other three follow their neighbours.
    return np.hstack([x, 0.8 * x[:, [0, 8, 10]] + 0.4 * np.roll(x[:, [0, 12, 13]], 999, axis=0)])


def write_edf(path, x):
    labels = zip(x.T, MONTAGE_19, strict=True)
    signals = [edfio.EdfSignal(v, RATE, label=name, physical_dimension="uV") for v, name in labels]
    edfio.Edf(signals, recording=edfio.Recording(additional=["SIMULATED"])).write(path)
    return path


def run():
    x, design = rest_signal(), erpscreen.load_bundle().manifest.design
    names = [name for panel in design.deciding for e in panel.experts for name in e.features]
    groups = list(dict.fromkeys(name.partition(":")[2] for name in names))
    recording = erpscreen.Recording.from_array(x, labels=MONTAGE_19, sample_rate_hz=RATE)
    recording, by_channel = replace(recording, mains_hz=50), np.ascontiguousarray(x.T)

    def ours():
        return make_features(names, Reader().measure([recording], design.analysis, None))[0]

    def theirs():
        return rest_peer.with_scipy(by_channel, RATE, MONTAGE_19, groups)

    def check(others, tolerance):
        for name, values in ours().items():
            np.testing.assert_allclose(others[name], values, atol=tolerance)

    check(theirs(), 0.01)
    yield speed_up("Resting features, against SciPy", *best_times(ours, theirs), 3)

    # An installed package has its bytecode, as MNE does here; a checkout may not.
    for package in (erpscreen, erpscreen_core):
        compileall.compile_dir(package.__path__[0], quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        path = write_edf(Path(folder) / "rest.edf", x)
        ours_s, ours_mb, printed = whole_process("-m", "erpscreen", "screen", path, "--json")
        peer_s, peer_mb, peer_printed = whole_process("-P", rest_peer.__file__, path, *groups)
    assert json.loads(printed)["score"] is not None
    check(json.loads(peer_printed), 0.03)
    yield speed_up("erpscreen screen, against an MNE script", ours_s, peer_s, 3)
    detail = f"{ours_mb:.0f} MB against {peer_mb:.0f} MB"
    yield Figure("  its share of that script's memory", ours_mb / peer_mb, "", detail, at_most=0.5)
