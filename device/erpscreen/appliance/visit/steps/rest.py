"""Rest, with open eyes and with closed ones."""

import numpy as np

from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.visit.steps.rest_monitor import RestMonitor
from erpscreen.appliance.visit.steps.step import Step, Verdict
from erpscreen.recording.types import Float32, Float64
from erpscreen_bridge.amplifier import CONVERSION_HZ

_SETTLE_S = 3.0  # for the patient to follow the instruction
_FIRST_CHECK_S, _CHECK_EVERY_S = 20.0, 10.0


class _RestingStep(Step):
    """A step that marks a stretch of the recording as rest.

    After a pause it goes on with the time that is left.
    """

    mark: str
    """The kind of note, in the event log, that marks where its stretches start and end."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._conversions_done = 0
        self._stretch_start: int | None = None
        self._settled_s = 0.0

    def resume(self) -> None:
        self._settled_s = self.session.now_s + _SETTLE_S

    def pause(self) -> None:
        recorder = self.session.recorder
        if self._stretch_start is not None:
            recorder.note(self.mark, [self.session.attempt, recorder.conversions])
            recorder.listeners.remove(self._on_samples)
            self._conversions_done += recorder.conversions - self._stretch_start
            self._stretch_start = None

    def _record(self, duration_s: float) -> float:
        """Start a stretch once the patient has settled, and return the seconds recorded so far."""
        session, recorder = self.session, self.session.recorder
        if self._stretch_start is None and session.now_s >= self._settled_s:
            self._stretch_start = recorder.conversions
            recorder.note(self.mark, [session.attempt, self._stretch_start])
            recorder.listeners.append(self._on_samples)
        running = 0 if self._stretch_start is None else recorder.conversions - self._stretch_start
        done_s = (self._conversions_done + running) / CONVERSION_HZ
        self.share_done, self.seconds_left = done_s / duration_s, duration_s - done_s
        return done_s

    def _on_samples(self, samples_uv: Float64) -> None:
        """Called with each chunk of samples that is recorded in a stretch."""


class OpenEyesStep(_RestingStep):
    name, mark, can_skip = "open_eyes", "open", True

    def tick(self) -> Verdict | None:
        duration_s = self.session.protocol.open_eyes_s
        return Verdict() if self._record(duration_s) >= duration_s else None


class RestStep(_RestingStep):
    name = mark = "rest"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._chunks: list[Float32] = []
        self._next_check_s = _FIRST_CHECK_S

    def tick(self) -> Verdict | None:
        protocol, stop = self.session.protocol, self.session.protocol.rest_stop
        done_s = self._record(protocol.rest_s)
        if done_s < min(self._next_check_s, protocol.rest_s):
            return None
        self._next_check_s = done_s // _CHECK_EVERY_S * _CHECK_EVERY_S + _CHECK_EVERY_S
        assert self.session.recorder.header is not None
        monitor = RestMonitor.of(self._chunks, self.session.recorder.header, self.session.recipe)
        is_over = done_s >= protocol.rest_s
        if is_over or (stop and done_s >= stop.least_s and monitor.is_precise(stop)):
            return Verdict(self.warn_nurse(monitor.problems()) or None)
        self.prompt = self.warn_nurse(monitor.advice())
        return None

    def close(self) -> None:
        self._chunks = []

    def _on_samples(self, samples_uv: Float64) -> None:
        self._chunks.append(samples_uv.astype(np.float32))
