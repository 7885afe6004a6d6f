"""The guided set-up's checks, one at a time in the background, and what each last found."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any, Literal

from pydantic import BaseModel

from erpscreen.appliance.equipment.calibration import TONE_BELOW_DB, Output, save_calibration
from erpscreen.appliance.equipment.checks import EquipmentChecks, StoppedError, open_checks
from erpscreen.appliance.equipment.doctor import Check, run_check
from erpscreen.appliance.equipment.hardware import Hardware
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.records.database import CHECK_PREFIX
from erpscreen.appliance.records.store import Store
from erpscreen.errors import DeviceError
from erpscreen.i18n import as_data, from_data, lazy_tr

CheckName = Literal["amplifier", "tone", "trigger", "button", "dummy_load"]

_AMPLIFIER_SETTINGS = {"amplifier", "channels", "port", "gain"}
_SOUND_SETTINGS = {"audio_device", "full_scale_db"}
# Each check, and the settings that its result depends on.
_CHECKS: dict[CheckName, tuple[Callable[[EquipmentChecks], str], set[str]]] = {
    "amplifier": (EquipmentChecks.amplifier, _AMPLIFIER_SETTINGS),
    "tone": (EquipmentChecks.tone, {"audio_device"}),
    "trigger": (EquipmentChecks.trigger, _AMPLIFIER_SETTINGS | _SOUND_SETTINGS),
    "button": (EquipmentChecks.button, {"amplifier", "key_device"}),
    "dummy_load": (EquipmentChecks.dummy_load, _AMPLIFIER_SETTINGS | _SOUND_SETTINGS),
}
# Under 80 dB at full scale the task is too quiet for most; over 115, 16 bits are too coarse.
_READINGS_DB = (80 - TONE_BELOW_DB, 115 - TONE_BELOW_DB)


class _StoredCheck(BaseModel):
    check: Check
    basis: dict[str, Any]
    """The settings that the check ran with. Its result is out of date once they change."""
    phrase: Any = None
    """The check's detail as data, so that it can be translated when it is shown."""

    def restored(self) -> Check:
        if self.phrase is None:
            return self.check
        return self.check.model_copy(update={"detail": from_data(self.phrase)})


class GuidedSetup:
    def __init__(
        self, store: Store, hardware: Hardware, reserved: Callable[[], AbstractContextManager[None]]
    ) -> None:
        """`reserved` locks the equipment, so that no visit starts during a check."""
        self._store, self._hardware, self._reserved = store, hardware, reserved
        self.running: CheckName | None = None
        self.prompt = ""
        self._tone_output: Output | None = None
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def results(self) -> dict[CheckName, Check]:
        """Return each check's last result, unless its settings have changed since."""
        results = {}
        for name in _CHECKS:
            if text := self._store.database.get(CHECK_PREFIX + name):
                stored = _StoredCheck.model_validate_json(text)
                if stored.basis == self._basis(name):
                    results[name] = stored.restored()
        return results

    def start(self, name: CheckName) -> None:
        with ExitStack() as stack:
            stack.enter_context(self._reserved())
            if name == "tone":
                self._tone_output = self._output()
            self._store.database.put(CHECK_PREFIX + name, "")
            self.running, self.prompt, self._stop = name, "", threading.Event()
            stack.callback(setattr, self, "running", None)
            self._thread = threading.Thread(target=self._run, args=(name, stack.pop_all()))
            self._thread.start()

    def close(self) -> None:
        """Stop the check that is running, if any."""
        self._stop.set()
        if self._thread:
            self._thread.join()

    def calibrate(self, readings_db: tuple[float, ...]) -> None:
        """Store a calibration from the meter's readings of the tone.

        The loudest reading counts, since the level limit rests on it.
        """
        output, reading_db = self._output(), max(readings_db)
        if output != self._tone_output:
            raise DeviceError(
                "The tone has not been played at this volume; play it, then read the meter."
            )
        if not _READINGS_DB[0] <= reading_db <= _READINGS_DB[1]:
            direction = lazy_tr("up") if reading_db < _READINGS_DB[0] else lazy_tr("down")
            raise DeviceError(
                lazy_tr(
                    "The reading must be from {low:.0f} to {high:.0f} dB; turn the volume {way}, and "
                    "play the tone again.",
                    low=_READINGS_DB[0],
                    high=_READINGS_DB[1],
                    way=direction,
                )
            )
        if reading_db - min(readings_db) > 10:
            raise DeviceError(
                "The readings are more than 10 dB apart; check the splitter, and measure again."
            )
        if self.running == "tone":
            self.close()
        with self._reserved():
            save_calibration(self._store, reading_db + TONE_BELOW_DB, output)

    def _output(self) -> Output:
        return self._hardware.output(load_settings(self._store))

    def _basis(self, name: CheckName) -> dict[str, Any]:
        _, setting_names = _CHECKS[name]
        basis = load_settings(self._store).model_dump(include=setting_names)
        return basis | {"simulated": self._hardware.simulated}

    def _run(self, name: CheckName, reservation: ExitStack) -> None:
        basis, hardware = self._basis(name), self._hardware
        with (
            reservation,
            suppress(StoppedError),
            open_checks(self._store, hardware, self._set_prompt) as equipment,
        ):
            equipment.stop = self._stop
            method, _ = _CHECKS[name]
            check = run_check(name, lambda: method(equipment), equipment.session.disconnect)
            if name == "tone" and not check.ok:
                self._tone_output = None
            stored = _StoredCheck(check=check, basis=basis, phrase=as_data(check.detail))
            self._store.database.put(CHECK_PREFIX + name, stored.model_dump_json())

    def _set_prompt(self, prompt: str) -> None:
        self.prompt = prompt
