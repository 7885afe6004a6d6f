"""SIMULATED rest at 256 Hz: the features of 5 minutes on 19 channels, then the whole command on 30
minutes of 16."""

import compileall
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import erpscreen
import erpscreen_core
from benchmarks import rest_peer
from benchmarks.harness import Figure, best_times, on_each_wide_path, speed_up, whole_process
from erpscreen.appliance.simulation.background import Rhythms
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.electrodes import MONTAGE_19

RATE = 256


def rest_signal(minutes=5):
    rng = np.random.default_rng(0)
    x = Rhythms(Profile(), RATE, rng).take(minutes * 60 * RATE, eyes_closed=True)
    # The simulator has 16 electrodes. The other three follow their neighbours.
    return np.hstack([x, 0.8 * x[:, [0, 8, 10]] + 0.4 * np.roll(x[:, [0, 12, 13]], 999, axis=0)])


def write_edf(path, x):
    import edfio  # late, so that the work can be counted under qemu without it

    labels = zip(x.T, MONTAGE_19[: x.shape[1]], strict=True)
    signals = [edfio.EdfSignal(v, RATE, label=name, physical_dimension="uV") for v, name in labels]
    edfio.Edf(signals, recording=edfio.Recording(additional=["SIMULATED"])).write(path)
    return path


def _agree(ours, theirs, tolerance):
    for name, value in theirs.items():
        np.testing.assert_allclose(ours[name], value, atol=tolerance, err_msg=name)


def contenders(channels):
    x, design = rest_signal()[:, :channels].copy(), erpscreen.load_bundle().manifest.design
    recording = erpscreen.Recording.from_array(x, labels=MONTAGE_19[:channels], sample_rate_hz=RATE)
    recording, by_channel = replace(recording, mains_hz=50), np.ascontiguousarray(x.T)

    def ours():
        measures = Pipeline().measure([recording], design.analysis, None)
        assert design.features_of(measures)[0]
        return measures.resting.rhythms.model_dump()

    def theirs():
        return rest_peer.with_scipy(by_channel, RATE)

    _agree(ours(), theirs(), 0.01)
    return ours, theirs


def features():
    yield from on_each_wide_path("Resting features, against SciPy", *contenders(19), 6)
    yield speed_up("  on the device's 16 channels", *best_times(*contenders(16)))


def whole_command(folder):
    path = write_edf(folder / "rest.edf", rest_signal(30)[:, :16])
    ours_s, ours_mb, printed = whole_process("-m", "erpscreen", "screen", path, "--json")
    peer_s, peer_mb, peer_printed = whole_process("-P", rest_peer.__file__, path)
    _agree(json.loads(printed)["rest"]["rhythms"], json.loads(peer_printed), 0.1)
    yield speed_up("erpscreen screen, against an MNE script", ours_s, peer_s, 4)
    detail = f"{ours_mb:.0f} MB against {peer_mb:.0f} MB"
    yield Figure("  its share of that script's memory", ours_mb / peer_mb, "", detail, at_most=0.4)


def whole_folder(folder, people=88):
    x = rest_signal()
    for number in range(people):
        write_edf(folder / f"{number:02}.edf", np.roll(x, 999 * number, axis=0))
    (one_s, _, in_turn), (two_s, _, together) = (
        whole_process("-m", "erpscreen", "screen", folder, "--json", "--jobs", jobs)
        for jobs in (1, 2)
    )
    assert in_turn == together
    assert len(in_turn.splitlines()) == people
    yield speed_up(f"A folder of {people} on two cores, against one", two_s, one_s, 1.7)
    start_s = whole_process("-m", "erpscreen", "screen", folder / "00.edf", "--json")[0]
    yield speed_up("  after the first result", two_s - start_s, one_s - start_s)


def run():
    yield from features()
    # An installed package has its bytecode, as MNE does here; a checkout may not.
    for package in (erpscreen, erpscreen_core):
        compileall.compile_dir(package.__path__[0], quiet=1)
    for work in (whole_command, whole_folder):
        with tempfile.TemporaryDirectory() as folder:
            yield from work(Path(folder))
