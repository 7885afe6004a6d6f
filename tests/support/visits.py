"""Run whole visits on the simulated rig."""

from contextlib import contextmanager

import numpy as np

import erpscreen
from erpscreen.appliance.equipment.settings import Settings, save_settings
from erpscreen.appliance.protocols.protocol import Protocol, Task
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.simulation.responses import response
from erpscreen.appliance.simulation.rig import Rig, Scene, simulated_nurse
from erpscreen.appliance.visit.state_machine import TICK_S
from erpscreen.appliance.visit.station import Station

INTAKE = Intake(code="SIM-1", age=70, consent=True)


def short(rest_s=45, sounds=0, **task):
    """A protocol with more targets than the real ones, so that a test needs fewer sounds."""
    counts = {"standards": sounds * 6 // 10, "targets": sounds * 3 // 10, "novels": sounds // 10}
    timing = {"practice_s": 15, "block_s": 300, "break_s": 5, "shuffled_within": sounds}
    chosen = Task(**(counts | timing | task)) if sounds else None
    return Protocol(name="short", version=1, title="Short", rest_s=rest_s, task=chosen)


@contextmanager
def station(root, scene=None, bundle=None, **settings):
    bundle = bundle or erpscreen.load_bundle()
    opened = Station(root, Rig(lambda: scene or Scene()), lambda: bundle)
    try:
        if settings:
            save_settings(opened.store, Settings(**settings))
        yield opened
    finally:
        opened.close()


def attend(opened, protocol, nurse=simulated_nurse, intake=INTAKE, tick_s=TICK_S):
    """Returns the result, and the path of the recording."""
    visit_id = opened.begin(intake, "nurse", protocol, seed=0)
    result = opened.run(nurse, tick_s)
    return result, opened.store.visits.folder(visit_id) / "recording.bdf"


def once(condition, act):
    """A nurse who goes straight on, except that `act` happens the first time `condition` holds."""
    done = []

    def nurse(visit):
        if not done and condition(visit):
            done.append(True)
            act(visit)
        else:
            simulated_nurse(visit)

    nurse.done = done
    return nurse


def during(step, share=0.3):
    return lambda v: v.step.name == step and v.phase == "running" and v.step.share_done > share


def true_p300(profile):
    times_s = np.arange(0.25, 0.6, 1e-4)
    wave = (response(profile, "target", times_s) - response(profile, "standard", times_s))[:, 3]
    return 1000 * times_s[wave.argmax()], wave.max()
