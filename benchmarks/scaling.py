"""Ten times the work must cost no more than ten times the time, and no more memory."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import erpscreen
from benchmarks import core
from benchmarks.harness import Figure, best_times, whole_process
from benchmarks.rest import RATE, rest_signal
from erpscreen.analysis.features.registry import feature_set
from erpscreen.formats.edf.writer import write_bdf
from erpscreen.recording.electrodes import MONTAGE_19
from erpscreen_train.cohorts.cases import AS_RECORDED, Case
from erpscreen_train.ensemble.fit import fit_recipe
from erpscreen_train.recipe import load_recipe

_LINEAR = 10


def _growth(name, small_s, large_s):
    detail = f"{1000 * large_s:.0f} ms against {1000 * small_s:.0f} ms"
    return Figure(name, large_s / small_s, "x time", detail, at_most=_LINEAR)


def _long_file(path, times):
    """A half hour of rest, so many times over."""
    once = erpscreen.Recording.from_array(
        rest_signal(30), labels=MONTAGE_19, sample_rate_hz=RATE, simulated=True
    )
    marks = (erpscreen.Event((times - 1) * 1800, "eyes_closed", 1800),)  # last, so all must be read
    repeated = replace(
        once,
        samples=times * once.samples,
        events=marks,
        source=lambda indices: (chunk for _ in range(times) for chunk in once.source(indices)),
    )
    write_bdf(path, repeated, range_uv=187_500)
    return path


def _folder_of(folder, people):
    """Screen so many people's minute of rest into a table, and return the time and peak memory."""
    once = erpscreen.Recording.from_array(
        rest_signal(1), labels=MONTAGE_19, sample_rate_hz=RATE, simulated=True
    )
    write_bdf(folder / "once.bdf", once, range_uv=187_500)
    for number in range(people):
        path = folder / f"{people}/sub-{number}/eeg/sub-{number}_task-rest_eeg.bdf"
        path.parent.mkdir(parents=True)
        path.hardlink_to(folder / "once.bdf")
    command = ("screen", folder / str(people), "--out", folder / f"out-{people}")
    return whole_process("-m", "erpscreen", *command, rounds=1)[:2]


def _cohort(recipe, people):
    rng = np.random.default_rng(0)
    sizes = {name: len(feature_set(name).labels(recipe.analysis)) for name in recipe.feature_names}
    return [
        Case(
            person=str(number),
            visit="",
            cohort="",
            diagnosis="",
            label=number % 2,
            views={
                AS_RECORDED: {
                    n: rng.normal(0.3 * (number % 2), 1, size) for n, size in sizes.items()
                }
            },
        )
        for number in range(people)
    ]


def run():
    (short, *few), (long, *many) = core.standard_work(30), core.standard_work(300)
    times = best_times(lambda: core.ours([short], *few), lambda: core.ours([long], *many))
    yield _growth("Standard work: 5 hours over 30 minutes", *times)
    with tempfile.TemporaryDirectory() as folder:
        (short_s, short_mb, _), (long_s, long_mb, _) = (
            whole_process(
                "-m", "erpscreen", "screen", _long_file(Path(folder) / f"{n}.bdf", n), rounds=2
            )
            for n in (1, 10)
        )
    yield _growth("screen on a BDF: 5 hours over 30 minutes", short_s, long_s)
    detail = f"{long_mb:.0f} MB against {short_mb:.0f} MB"
    yield Figure("  its peak memory", long_mb / short_mb, "x memory", detail, at_most=1.05)
    with tempfile.TemporaryDirectory() as folder:
        (few_s, few_mb), (many_s, many_mb) = (_folder_of(Path(folder), n) for n in (88, 880))
    yield _growth("screen --out: 880 people over 88", few_s, many_s)
    detail = f"{many_mb:.0f} MB against {few_mb:.0f} MB"
    yield Figure("  its peak memory", many_mb / few_mb, "x memory", detail, at_most=1.05)
    recipe = load_recipe("published-parietal")
    fits = [lambda cases=_cohort(recipe, n): fit_recipe(recipe, cases, 0) for n in (30, 300)]  # noqa: B008
    yield _growth("Fitting 8 ASG experts: 300 people over 30", *best_times(*fits, rounds=1))
