"""Eyes-closed rest."""

from dataclasses import replace

import numpy as np

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.measures import Minimums, measure_visit
from erpscreen.analysis.quality import describe_problems
from erpscreen.recording.types import Float32, Float64, Recording
from erpscreen.visit.session import Session
from erpscreen.visit.step import Step, Verdict
from erpscreen_bridge.amplifier import CONVERSION_HZ

_SETTLE_S = 3.0  # to close the eyes


class RestStep(Step):
    name = "rest"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._parts: list[Float32] = []
        self._done = 0
        self._opened: int | None = None
        self._settled_s = 0.0

    def resume(self) -> None:
        self._settled_s = self.session.now_s + _SETTLE_S

    def pause(self) -> None:
        recorder = self.session.recorder
        if self._opened is not None:
            recorder.note("rest", [self.session.attempt, recorder.conversions])
            recorder.listeners.remove(self._keep)
            self._done += recorder.conversions - self._opened
            self._opened = None

    def tick(self) -> Verdict | None:
        session, recorder = self.session, self.session.recorder
        if self._opened is None and session.now_s >= self._settled_s:
            self._opened = recorder.conversions
            recorder.note("rest", [session.attempt, self._opened])
            recorder.listeners.append(self._keep)
        running = 0 if self._opened is None else recorder.conversions - self._opened
        done_s, wanted_s = (self._done + running) / CONVERSION_HZ, session.protocol.rest_s
        self.share_done, self.seconds_left = done_s / wanted_s, wanted_s - done_s
        return self._verdict() if done_s >= wanted_s else None

    def close(self) -> None:
        self._parts = []

    def _keep(self, samples_uv: Float64) -> None:
        self._parts.append(samples_uv.astype(np.float32))

    def _verdict(self) -> Verdict:
        """Judge the signal now, while it can still be recorded again. Nothing is scored here."""
        header, parts = self.session.recorder.header, self._parts
        assert header is not None
        recording = replace(
            Recording.from_array(
                np.empty((0, len(header.electrodes))),
                labels=header.electrodes,
                sample_rate_hz=header.nominal_rate_hz,
                name="The recording",
            ),
            samples=sum(map(len, parts)),
            source=lambda indices: (
                np.concatenate(parts[i : i + 100], dtype=np.float64)[:, indices]
                for i in range(0, len(parts), 100)
            ),
            mains_hz=header.mains_hz,
        )
        minimums = Minimums()
        found = measure_visit([recording], self.session.recipe, EventLabels(), minimums)
        problems = [*describe_problems(found.quality), *found.refusals] or found.why_no_rest
        if not problems and found.rest:
            clean_s = found.rest.covered_s(found.rest.clean(found.rest.good))
            if clean_s < 1.2 * minimums.clean_seconds:
                problems = [
                    f"Only {clean_s} s were clean. Ask the patient to keep their eyes closed and "
                    "their jaw loose."
                ]
        return Verdict(" ".join(problems) or None)
