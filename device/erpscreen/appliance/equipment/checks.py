"""Checks of the equipment, with nobody in the cap.

Each returns a sentence if it passes, and raises an error that says why if it fails.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

import numpy as np

from erpscreen.analysis.erp.averages import Erp
from erpscreen.analysis.erp.summary import summarise_erp
from erpscreen.analysis.events import STANDARD, TARGET
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.appliance.acquisition.live_epochs import LiveEpochs
from erpscreen.appliance.acquisition.recorder import MAX_LOST_SHARE, Recorder
from erpscreen.appliance.acquisition.trigger import MISSED_PULSES
from erpscreen.appliance.equipment.calibration import TONE_BELOW_DB
from erpscreen.appliance.equipment.hardware import Hardware, current_calibration
from erpscreen.appliance.equipment.mixer import CEILING_DB, Mixer
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.equipment.sounds import AUDIO_HZ, STANDARD_HZ, TARGET_HZ, tone
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.journal import Journal
from erpscreen.appliance.records.store import Store
from erpscreen.errors import DeviceError, join_names
from erpscreen.i18n import N_, lazy_tr
from erpscreen_bridge import Description
from erpscreen_bridge.amplifier import CONVERSION_HZ

TONE_S = 20
_PRESS_S = 15
_DUMMY_SOUNDS = 150
_LEAST_PULSE_SHARE = 0.75


class StoppedError(DeviceError):
    """Someone stopped the check, so it has no verdict."""


@dataclass
class EquipmentChecks:
    session: Session
    store: Store
    tell: Callable[[str], None]
    """Called with each instruction for the person who runs the check."""
    stop: Event = field(default_factory=Event)

    def amplifier(self) -> str:
        session = self.session
        session.connect()
        assert session.amplifier is not None
        session.amplifier.self_test()
        description = self._ensure_streaming()
        self._wait(10)
        lost = session.recorder.lost_share
        if lost > MAX_LOST_SHARE:
            raise DeviceError(
                lazy_tr(
                    "{lost:.0%} of packets are lost; move the dongle nearer the board.", lost=lost
                )
            )
        if description.warnings:
            raise DeviceError(description.warnings[0])
        rate_hz = session.recorder.event_log.clock(exact=True).rate_hz
        return lazy_tr(
            "{name} on {port}: {rate_hz:.1f} packets a second, {lost:.1%} lost.",
            name=description.name,
            port=str(description.port),
            rate_hz=float(rate_hz),
            lost=lost,
        )

    def audio(self) -> str:
        self._ensure_calibrated()
        for _ in range(4):
            self.session.require_audio()
            self._wait(0.8)
        name = self.session.hardware.output(self.session.settings).name
        return f"{name} plays, at up to {self.session.mixer.loudest_db:.0f} dB SPL."

    def tone(self) -> str:
        mixer = Mixer()
        with closing(self.session.hardware.open_audio(mixer, self.session.settings)):
            self.tell(N_("Read the sound level meter now."))
            mixer.schedule("calibration", tone(STANDARD_HZ, TONE_S), CEILING_DB, AUDIO_HZ)
            self._wait(TONE_S + 2)
        if not mixer.played:
            raise DeviceError("The sound output took no samples; plug it in again.")
        return lazy_tr(
            "A 1 kHz tone played {below_db:.0f} dB below full scale, which is therefore the "
            "meter's reading plus {below_db:.0f}.",
            below_db=TONE_BELOW_DB,
        )

    def trigger(self) -> str:
        if not self._ensure_streaming().has_pins:
            return N_(
                "This amplifier has no trigger input, so ERP latencies are marked unverified."
            )
        event_log = self.session.recorder.event_log
        before = len(event_log.notes["pulse"])
        sounds, share = self._play([STANDARD_HZ] * MISSED_PULSES, -np.inf)
        pulses = len(event_log.notes["pulse"]) - before
        if share < _LEAST_PULSE_SHARE <= pulses / len(sounds):
            raise DeviceError(
                lazy_tr(
                    "Only {share:.0%} of the pulses arrived on time. Try again. If that fails too, "
                    "the sound adapter is stalling, or the trigger circuit fires by itself.",
                    share=share,
                )
            )
        if share < _LEAST_PULSE_SHARE:
            raise DeviceError(
                lazy_tr(
                    "{share:.0%} of the pulses arrived; check the trigger circuit's USB lead, its lead from "
                    "the right audio channel, and its lead to pin D12.",
                    share=share,
                )
            )
        expected = event_log.clock().conversion_at(np.array([host_s for _, host_s, _ in sounds]))
        delay_ms = np.median(event_log.onsets(sounds)[0] - expected) / CONVERSION_HZ * 1000
        delay_ms -= 1000 * event_log.header.sound_delay_s  # which comes after the pulse
        return lazy_tr(
            "{share:.0%} of the pulses arrived, {delay_ms:.0f} ms after the sound card's estimate.",
            share=share,
            delay_ms=float(delay_ms),
        )

    def button(self, *, press: bool = True) -> str:
        session = self.session
        session.key = session.key or session.hardware.open_key(session.settings)
        if not self._ensure_streaming().has_pins and session.key is None:
            raise DeviceError("This amplifier has no input for a button; choose a USB button.")
        button = lazy_tr("The USB button") if session.key else lazy_tr("The button on pin D11")
        presses = session.recorder.event_log.notes["press"]
        before = len(presses)
        self._wait(2)
        if len(presses) > before + 2:
            raise DeviceError(
                lazy_tr("{button} fires by itself; check its lead and its resistor.", button=button)
            )
        if not press:
            return f"{button} is quiet. It was not pressed; --press tests that."
        before = len(presses)
        self.tell(N_("Press the patient's button now."))
        session.hardware.instruct("button")
        for _ in range(2 * _PRESS_S):
            self._wait(0.5)
            if len(presses) > before:
                return lazy_tr("{button} works.", button=button)
        raise DeviceError(
            lazy_tr(
                "{button} gave no press in {seconds} s; check its lead, and try again.",
                button=button,
                seconds=_PRESS_S,
            )
        )

    def dummy_load(self) -> str:
        """Check that no input responds to the sounds when the leads are on a dummy load.

        Anything time-locked to the sounds would pass for a brain's response.
        """
        p_values, share = self._responses()
        leaking = [name for name, p in p_values.items() if p <= 0.02 / len(p_values)]
        if leaking:  # one faultless device in fifty gets here by chance
            self.tell(N_("Something may follow the sounds. Playing them once more, to be sure."))
            second_p_values, _ = self._responses()
            leaking = [name for name in leaking if second_p_values[name] <= 0.05]
        if leaking:
            raise DeviceError(
                lazy_tr(
                    "The sounds or the trigger leak into {inputs}; keep their leads away from "
                    "the electrodes' leads, and check the optocoupler.",
                    inputs=join_names(leaking),
                )
            )
        if share < _LEAST_PULSE_SHARE:
            return lazy_tr(
                "No response to {count} sounds on any input. No trigger was running, so only the "
                "sounds were tested.",
                count=_DUMMY_SOUNDS,
            )
        return lazy_tr("No response to {count} sounds on any input.", count=_DUMMY_SOUNDS)

    def _responses(self) -> tuple[dict[str, float], float]:
        """Return each input's p-value for a response to loud sounds, and the share with a pulse."""
        self._ensure_streaming()
        self._ensure_calibrated()
        session, recorder = self.session, self.session.recorder
        header = recorder.header
        assert header is not None
        kinds = [TARGET if index % 4 == 0 else STANDARD for index in range(_DUMMY_SOUNDS)]
        epochs = LiveEpochs(header, session.recipe, len(kinds), history_s=2 * len(kinds))
        origin_s = recorder.samples / header.nominal_rate_hz - header.delay_s
        recorder.listeners.append(epochs.feed)
        pitches_hz = [TARGET_HZ if kind == TARGET else STANDARD_HZ for kind in kinds]
        sounds, share = self._play(pitches_hz, session.mixer.loudest_db)
        epochs.add(recorder.event_log.onsets(sounds)[0] / CONVERSION_HZ - origin_s, kinds)
        self._wait(1)
        recorder.listeners.remove(epochs.feed)
        measured = summarise_erp(Erp.of(epochs.trials(), session.recipe.erp), 20)
        if len(measured) < len(header.electrodes):
            raise DeviceError("Some inputs are railed or noisy; join every lead to the dummy load.")
        return {name: erp.response_p_value or 1 for name, erp in measured.items()}, share

    def _wait(self, seconds: float) -> None:
        for _ in range(round(seconds * 10)):
            if self.stop.is_set():
                raise StoppedError("The check was stopped.")
            self.session.hardware.clock.sleep(0.1)
            self.session.read()

    def _ensure_streaming(self) -> Description:
        """Connect and start streaming if need be, and return the amplifier's description."""
        session = self.session
        if session.amplifier is None:
            session.connect()
        assert session.amplifier is not None
        if not session.streaming:
            session.start_stream()
            self._wait(1.5)
        return session.amplifier.description

    def _ensure_calibrated(self) -> None:
        session = self.session
        if session.calibration is None:
            session.calibrate(current_calibration(self.store, session.hardware, session.settings))

    def _play(self, pitches_hz: list[int], level_db: float) -> tuple[list[list[float]], float]:
        """Play tones, and return their notes in the event log and the share that had a pulse."""
        self._ensure_calibrated()
        session, event_log = self.session, self.session.recorder.event_log
        session.begin_sounds()
        first = len(event_log.notes["sound"])
        frame = session.mixer.frame + 2 * AUDIO_HZ
        try:
            for hz in pitches_hz:
                frame = session.play(str(hz), tone(hz), level_db, frame)
                frame += round(session.rng.uniform(1, 1.3) * AUDIO_HZ)
                while session.mixer.waiting:
                    session.require_audio()
                    self._wait(0.2)
        finally:
            session.mixer.cancel()
        self._wait(3)
        sounds = event_log.notes["sound"][first:]
        return sounds, event_log.onsets(sounds)[1] / len(pitches_hz)


@contextmanager
def open_checks(
    store: Store, hardware: Hardware, tell: Callable[[str], None]
) -> Iterator[EquipmentChecks]:
    settings = hardware.prepare(load_settings(store))
    hardware.instruct("bench")
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Journal(Path(scratch) / "journal")) as journal,
    ):
        recorder = Recorder(journal, hardware.clock)
        protocol = load_protocol("adaptive")
        rng = np.random.default_rng(0)
        session = Session(hardware, settings, protocol, AnalysisRecipe(), recorder, rng)
        with closing(session):
            yield EquipmentChecks(session, store, tell)
