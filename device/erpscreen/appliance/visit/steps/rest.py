"""Rest, with open eyes and with closed ones."""

import numpy as np

from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.visit.steps.rest_monitor import RestMonitor
from erpscreen.appliance.visit.steps.step import Step, Verdict
from erpscreen.findings import Finding, sentence
from erpscreen.i18n import LazyString
from erpscreen.recording.types import Float32, Float64
from erpscreen_bridge.amplifier import CONVERSION_HZ

_SETTLE_S = 3.0  # to do as they were asked
_FIRST_LOOK_S, _LOOK_S = 20.0, 10.0


def _said(findings: list[Finding]) -> LazyString:
    return LazyString(lambda: " ".join(map(sentence, findings)))


class _Quiet(Step):
    """Marks a stretch of the recording. After a pause it goes on with what is left."""

    mark: str
    """The kind of its notes."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._done = 0
        self._opened: int | None = None
        self._settled_s = 0.0

    def resume(self) -> None:
        self._settled_s = self.session.now_s + _SETTLE_S

    def pause(self) -> None:
        recorder = self.session.recorder
        if self._opened is not None:
            recorder.note(self.mark, [self.session.attempt, recorder.conversions])
            recorder.listeners.remove(self._keep)
            self._done += recorder.conversions - self._opened
            self._opened = None

    def _record(self, wanted_s: float) -> float:
        """Returns how many seconds there are so far."""
        session, recorder = self.session, self.session.recorder
        if self._opened is None and session.now_s >= self._settled_s:
            self._opened = recorder.conversions
            recorder.note(self.mark, [session.attempt, self._opened])
            recorder.listeners.append(self._keep)
        running = 0 if self._opened is None else recorder.conversions - self._opened
        done_s = (self._done + running) / CONVERSION_HZ
        self.share_done, self.seconds_left = done_s / wanted_s, wanted_s - done_s
        return done_s

    def _keep(self, samples_uv: Float64) -> None:
        """Called with what is recorded in the stretch."""


class OpenEyesStep(_Quiet):
    name, mark, can_skip = "open_eyes", "open", True

    def tick(self) -> Verdict | None:
        wanted_s = self.session.protocol.open_eyes_s
        return Verdict() if self._record(wanted_s) >= wanted_s else None


class RestStep(_Quiet):
    name = mark = "rest"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._parts: list[Float32] = []
        self._look_s = _FIRST_LOOK_S

    def tick(self) -> Verdict | None:
        protocol, stop = self.session.protocol, self.session.protocol.rest_stop
        done_s = self._record(protocol.rest_s)
        if done_s < min(self._look_s, protocol.rest_s):
            return None
        self._look_s = done_s // _LOOK_S * _LOOK_S + _LOOK_S
        assert self.session.recorder.header is not None
        watch = RestMonitor.of(self._parts, self.session.recorder.header, self.session.recipe)
        if done_s >= protocol.rest_s or (
            stop and done_s >= stop.least_s and watch.is_precise(stop)
        ):
            return Verdict(_said(watch.problems()) or None)
        self.prompt = _said(watch.advice())
        return None

    def close(self) -> None:
        self._parts = []

    def _keep(self, samples_uv: Float64) -> None:
        self._parts.append(samples_uv.astype(np.float32))
