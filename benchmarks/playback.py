"""Play real averages through the emulated amplifier: python benchmarks/playback.py COHORT [PEOPLE]

Each person's averages are the response in one whole SIMULATED outpatient visit, over a simulated
person's ongoing EEG, blinks and muscle. The scores that come back are compared with those of the files,
at the adaptive stop and after fewer sounds. It plays 70 people unless told otherwise.
"""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

import erpscreen
from erpscreen.analysis.events import STIMULI
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.visits import RECORDING
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Rig, Scene, simulated_nurse
from erpscreen.appliance.visit.station import Station

PEOPLE = 70
FEWER = (80, 120, 160, 200)


def play(path: Path, seed: int) -> tuple[dict[int | None, erpscreen.Result], float]:
    """The result at the stop (None) and after each number of sounds, and the visit's minutes."""
    bundle, profile = erpscreen.load_bundle(), Profile.draw("healthy", np.random.default_rng(seed))
    scene = Scene(profile=profile, replay=erpscreen.read_recording(path), seed=seed)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Station(Path(folder), Rig(lambda: scene), lambda: bundle)) as station,
    ):
        visit = station.begin(Intake(code="SIM", age=70, consent=True), "benchmark", seed=seed)
        results: dict[int | None, erpscreen.Result] = {None: station.run(simulated_nurse, 0.2)}
        run = erpscreen.read_recording(station.store.visits.folder(visit) / RECORDING)
        onsets_s = [event.onset_s for event in run.events if event.label in STIMULI]
        for count in FEWER:
            end_s = onsets_s[min(count, len(onsets_s)) - 1] + 1.4
            early = replace(run, events=tuple(e for e in run.events if e.onset_s < end_s))
            results[count] = erpscreen.screen(early, options=erpscreen.Options(min_trials=4))
        return results, station.hardware.clock.now() / 60


def main(folder: Path, people: int = PEOPLE) -> None:
    files = sorted(folder.glob("sub-*/eeg/*_ave.fif"))
    chosen = files[:: len(files) // people][:people]
    truth = np.array([erpscreen.screen(path).score for path in chosen])
    played = [play(path, seed) for seed, path in enumerate(chosen)]
    print("| Sounds | Scored | Clean standards, targets, novels | Correlation |")
    for count in (*FEWER, None):
        results = [found[count] for found, _ in played]
        scored = [i for i, result in enumerate(results) if result.erp_score]
        r = np.corrcoef(truth[scored], [results[i].erp_score.score for i in scored])[0, 1]
        trials = np.median([list(results[i].erp["Pz"].trials.values()) for i in scored], axis=0)
        clean = ", ".join(f"{value:.0f}" for value in trials)
        print(f"| {count or 'At the stop'} | {len(scored)} | {clean} | {r:.3f} |")
    minutes = [length for _, length in played]
    print(
        f"A visit took a median of {np.median(minutes):.1f} minutes, and at most {max(minutes):.1f}."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:3]))
