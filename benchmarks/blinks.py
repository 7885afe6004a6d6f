"""Try to pass real blinks off as a P300: python benchmarks/blinks.py BISSAU

Each person's raw rest gets made-up marks, with a "target" 350 ms before the peak of each blink of the
eyes-open run. Any difference between targets and standards is then false. AF3 is left out, so that one
electrode is near the eyes, as on the device.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import erpscreen
from erpscreen import Event, Recording
from erpscreen.analysis.erp import permutation
from erpscreen.analysis.erp.averages import Erp, measure_erp
from erpscreen.analysis.erp.components import P300
from erpscreen.analysis.events import STANDARD, TARGET, EventLabels, interpret
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.recipe import AnalysisRecipe, ErpRecipe
from erpscreen.analysis.run import analyse_run
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.types import Float64

ELECTRODES = ("AF4", "F3", "F4", "FC5", "FC6", "P7", "P8", "O1")
SITES = {"F3, F4": ("F3", "F4"), "P7, P8": ("P7", "P8")}
RECIPE = AnalysisRecipe(erp=ErpRecipe(step_smoothing=26, step_lag=52))
METHODS = ("kept", "rejected", "corrected")
RATE_HZ, LATENCY_S, P300_UV, DRAWS = 128, 0.35, 10.0, 30


@dataclass(frozen=True)
class Found:
    """Target minus standard at one electrode."""

    electrode: str
    size_uv: float
    """The mean in 300-400 ms."""
    p_value: float
    corrected_targets: int


def read_runs(person: Path) -> list[Float64]:
    """Return the samples with open eyes, then with closed eyes."""
    runs = []
    for path in sorted(person.glob("eeg/*.edf"), reverse=True):
        scalp = scalp_of(erpscreen.read_recording(path))
        columns = [scalp.electrodes.index(name) for name in ELECTRODES]
        runs.append(np.concatenate(list(scalp.chunks_uv()))[:, columns])
    return runs


def blink_peaks_s(samples: Float64) -> list[float]:
    """Return when AF4 stands 75 uV above its level 200 ms before and after, over a second apart."""
    smooth = np.convolve(samples[:, 0] - samples[0, 0], np.ones(9) / 9, "same")
    height = np.minimum(smooth - np.roll(smooth, 26), smooth - np.roll(smooth, -26))
    height[: 2 * RATE_HZ] = height[-2 * RATE_HZ :] = 0
    peaks_s = []
    while height[peak := int(height.argmax())] > 75:
        peaks_s.append(peak / RATE_HZ)
        height[peak - RATE_HZ : peak + RATE_HZ + 1] = 0
    return peaks_s


def marked(samples: Float64, peaks_s: list[float], p300_uv: float, seed: int) -> Recording:
    """Return a task with a target before each peak, and a sound each second elsewhere.

    One in six of those is a target too. Every target gets a P300 of this size at every electrode.
    """
    rng, times_s = np.random.default_rng([seed, len(samples)]), np.arange(len(samples)) / RATE_HZ
    locked = [Event(peak_s - LATENCY_S, "target") for peak_s in peaks_s]
    others = [
        Event(at_s, "target" if rng.random() < 1 / 6 else "standard")
        for at_s in np.arange(1 + rng.random(), times_s[-1] - 1).tolist()
        if all(abs(at_s - event.onset_s) >= 1 for event in locked)
    ]
    events = sorted(locked + others, key=lambda event: event.onset_s)
    centres_s = np.array([e.onset_s + LATENCY_S for e in events if e.label == "target"])
    wave = np.exp(-0.5 * np.minimum(((times_s[:, None] - centres_s) / 0.075) ** 2, 60)).sum(axis=1)
    return Recording.from_array(
        samples + p300_uv * wave[:, None], labels=ELECTRODES, sample_rate_hz=RATE_HZ, events=events
    )


def measured(runs: list[Float64], p300_uv: float, seed: int) -> dict[str, list[Found]]:
    """Return what each method finds, at the electrodes that have 10 clean targets without it."""
    peaks_s = blink_peaks_s(runs[0]), []
    tasks = [marked(run, peaks, p300_uv, seed) for run, peaks in zip(runs, peaks_s, strict=True)]
    analysed = [analyse_run(scalp_of(t), interpret(t, EventLabels()), RECIPE) for t in tasks]
    trials, nothing = [run.trials for run in analysed if run.trials], np.zeros(0, bool)
    kept = [replace(run, faults=run.faults * (run.faults != Fault.BLINK)) for run in trials]
    correcting = RECIPE.erp.model_copy(update={"correct_blinks": True})
    erps = [
        measure_erp(kept, nothing, RECIPE.erp),
        rejected := measure_erp(trials, nothing, RECIPE.erp),
        measure_erp(trials, nothing, correcting),
    ]
    enough = np.flatnonzero(rejected.averages[TARGET].has(10)).tolist() if rejected else []
    return {
        name: _differences(erp, enough) if erp else []
        for name, erp in zip(METHODS, erps, strict=True)
    }


def _differences(erp: Erp, columns: list[int]) -> list[Found]:
    trials, is_near = erp.trials, np.abs(erp.times_ms - 1000 * LATENCY_S) <= 50
    sizes_uv = (erp.averages[TARGET].mean - erp.averages[STANDARD].mean)[is_near].mean(axis=0)
    p_values = permutation.difference_p(
        trials.epochs[:, P300.of(erp.times_ms)], trials.faults == 0, trials.kinds == TARGET
    )
    names = trials.electrodes
    return [
        Found(names[c], sizes_uv[c], p_values[c], erp.counts(names[c])["target"].corrected)
        for c in columns
    ]


def main(folder: Path) -> None:
    people = [read_runs(person) for person in sorted(folder.glob("sub-*"))]
    pairs = [
        (number, measured(runs, 0, seed), measured(runs, P300_UV, seed))
        for number, runs in enumerate(people)
        for seed in range(DRAWS)
    ]
    # Only the tasks in which a target was corrected say anything about the correction.
    pairs = [pair for pair in pairs if any(f.corrected_targets for f in pair[1]["corrected"])]
    counts = [max(f.corrected_targets for f in none["corrected"]) for _, none, _ in pairs]
    print(
        f"{len(pairs)} tasks of {len({pair[0] for pair in pairs})} of the {len(people)} people had "
        f"targets corrected: {np.mean(counts):.1f} on average."
    )
    print("| Electrodes | Blinks | False P300, uV | p < 0.05 | An added P300 adds, uV |")
    for site, names in SITES.items():
        for method in METHODS:
            found = [
                (without.size_uv, without.p_value < 0.05, added.size_uv - without.size_uv)
                for _, none, some in pairs
                for without in none[method]
                for added in some[method]
                if without.electrode == added.electrode and added.electrode in names
            ]
            false_uv, share, added_uv = np.mean(found, axis=0)
            print(f"| {site} | {method} | {false_uv:+.1f} | {share:.1%} | {added_uv:.1f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
