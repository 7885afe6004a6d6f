"""Runs under qemu. Each getppid() has the plugin print its count: once before a work, once after."""

import os
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import erpscreen
import erpscreen.cli.screen


@contextmanager
def counted(name):
    os.getppid()
    yield
    os.getppid()
    print(name)


def main(folder):
    from benchmarks import core, rest

    x, *events = core.standard_work()
    with counted("Standard work"):
        core.ours([x], *events)
    recording = erpscreen.Recording.from_array(
        rest.rest_signal(), labels=rest.MONTAGE_19, sample_rate_hz=rest.RATE
    )
    recording, recipe = replace(recording, mains_hz=50), bundle.manifest.design.analysis
    with counted("Resting features"):
        rest.Pipeline().measure([recording], recipe, None)
    for protocol in ("outpatient", "published"):
        (path,) = (folder / protocol).glob("visits/*/recording.bdf")
        with counted(f"Screening a visit of 16 channels, {protocol}"):
            assert erpscreen.screen(path, model=bundle).score is not None


bundle = erpscreen.load_bundle()
assert bundle.ensemble
os.getppid()
print("Starting the command and loading the model")
if sys.argv[1:]:
    main(Path(sys.argv[1]))
