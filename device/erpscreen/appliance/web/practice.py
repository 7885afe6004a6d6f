"""Practice on the real box: a second device, with simulated hardware and a store of its own.

Nothing in it can reach the real records or figures, because it shares only the accounts and the
model. It is thrown away when the last session leaves it, and at start-up.
"""

import shutil
import threading
from contextlib import closing, suppress
from datetime import datetime

from erpscreen.appliance.equipment.settings import load_settings, save_settings
from erpscreen.appliance.records.clinic import load_clinic, save_clinic
from erpscreen.appliance.simulation.rig import Rig, alternating_scenes
from erpscreen.appliance.visit.station import Station
from erpscreen.appliance.web.context import Device
from erpscreen.appliance.web.sessions import Login
from erpscreen.errors import DeviceError

PRACTICE_FOLDER = ".practice"
FIRST_VISIT = 900_001
_SPEED = 3.0
_LOCK = threading.Lock()


def enter_practice(device: Device, login: Login) -> None:
    with _LOCK:
        if not device.accounts.is_anyone_practising():
            close_practice(device)
        if device.practice is None:
            device.practice = _new_practice_device(device)
        login.set_practising(True)


def leave_practice(device: Device, login: Login) -> None:
    with _LOCK:
        login.set_practising(False)
        if not device.accounts.is_anyone_practising():
            close_practice(device)


def close_practice(device: Device) -> None:
    """End any practice visit, and delete all that was practised."""
    if device.practice:
        with closing(device.practice.station):
            device.practice = None
    shutil.rmtree(device.store.root / PRACTICE_FOLDER, ignore_errors=True)


def stop_practice_visit(device: Device) -> None:
    """Stop a practice visit, so that a real one has the processor to itself."""
    if device.practice and (visit := device.practice.station.visit):
        with suppress(DeviceError):  # it is ending anyway
            visit.command("abort")


def _new_practice_device(real: Device) -> Device:
    hardware = real.station.hardware
    rig = Rig(alternating_scenes(), speed=hardware.speed if isinstance(hardware, Rig) else _SPEED)
    station = Station(real.store.root / PRACTICE_FOLDER, rig, real.station.model)
    # No link that is left over from practice may then lead to a real patient's visit.
    station.store.database.change(
        "INSERT INTO sqlite_sequence VALUES ('visits', ?)", FIRST_VISIT - 1
    )
    save_settings(station.store, load_settings(real.store))
    save_clinic(station.store, load_clinic(real.store))
    if real.store.clock.confirmed:
        station.store.clock.confirm(datetime.fromisoformat(real.store.clock.now()))
    return Device(station, real.registry, real.accounts)
