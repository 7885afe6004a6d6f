"""The practice and the oddball task."""

from collections.abc import Sequence

import numpy as np

from erpscreen.analysis.behaviour import measure_behaviour
from erpscreen.analysis.events import STIMULI, Timeline
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.equipment.sounds import (
    AUDIO_HZ,
    STANDARD_HZ,
    TARGET_HZ,
    synthesised_novel,
    tone,
    white_noise,
)
from erpscreen.appliance.visit.steps.erp_monitor import ErpMonitor, Progress
from erpscreen.appliance.visit.steps.step import Break, Step, Verdict
from erpscreen.findings import Code, note, warning
from erpscreen.recording.types import Float32, Float64
from erpscreen_bridge.amplifier import CONVERSION_HZ

_LEAD_IN_S = 2.0  # some sound cards swallow their first half second
_AHEAD_S = 1.5
_LAST_ANSWER_S = 1.8
_UPDATE_S = 2.0


class _SoundStep(Step):
    """A step that plays a sequence of sounds.

    After a pause it goes on with the first that was not played.
    """

    can_skip = True

    def __init__(self, session: Session, kinds: Sequence[str]) -> None:
        super().__init__(session)
        assert session.protocol.task is not None
        self.task, self._kinds = session.protocol.task, kinds
        self._novel_order = session.rng.permutation(max(self.task.novels, 1))
        self._fixed_sounds = {
            "standard": tone(STANDARD_HZ, self.task.tone_s),
            "target": tone(TARGET_HZ, self.task.tone_s),
        }
        if self.task.novel == "white noise":
            self._fixed_sounds["novel"] = white_noise(self.task.tone_s)
        self._first_note = len(session.recorder.event_log.notes["sound"])
        self._scheduled = self._next_frame = 0

    @property
    def played(self) -> list[list[object]]:
        return self.session.recorder.event_log.notes["sound"][self._first_note :]

    def resume(self) -> None:
        self.session.begin_sounds()
        self._next_frame = self.session.mixer.frame + round(_LEAD_IN_S * AUDIO_HZ)

    def pause(self) -> None:
        self._scheduled -= self.session.mixer.cancel()

    def _play_up_to(self, count: int) -> bool:
        """Keep the mixer fed, and return whether `count` sounds have had time to be answered."""
        session, mixer = self.session, self.session.mixer
        session.require_audio()
        while self._scheduled < count and self._next_frame < mixer.frame + _AHEAD_S * AUDIO_HZ:
            kind = self._kinds[self._scheduled]
            frame = session.play(kind, self._sound(kind), session.level_db, self._next_frame)
            self._next_frame = frame + round(session.rng.uniform(*self.task.interval_s) * AUDIO_HZ)
            self._scheduled += 1
        if self._scheduled < count or mixer.waiting:
            return False
        last_s: float = session.recorder.event_log.notes["sound"][-1][1]
        return session.now_s > last_s + _LAST_ANSWER_S

    def _sound(self, kind: str) -> Float32:
        if (name := kind.removeprefix("practice_")) in self._fixed_sounds:
            return self._fixed_sounds[name]
        number = int(self._novel_order[self._kinds[: self._scheduled].count("novel")])
        return self.session.novels[number] if self.session.novels else synthesised_novel(number)

    def _presses_s(self) -> Float64:
        return np.array(self.session.recorder.event_log.notes["press"], np.float64) / CONVERSION_HZ

    def _update_share_done(self, total: float) -> None:
        done = self._scheduled - self.session.mixer.waiting
        self.share_done = max(self.share_done, done / total)
        self.seconds_left = max(0.0, total - done) * float(np.mean(self.task.interval_s))


class PracticeStep(_SoundStep):
    name = "practice"

    def __init__(self, session: Session) -> None:
        assert session.protocol.task is not None
        super().__init__(session, session.protocol.task.practice(session.rng))

    def tick(self) -> Verdict | None:
        self._update_share_done(len(self._kinds))
        if not self._play_up_to(len(self._kinds)):
            return None
        onsets, _ = self.session.recorder.event_log.onsets(self.played)
        kinds = [STIMULI.index(kind.removeprefix("practice_")) for kind in self._kinds]
        timeline = Timeline(onsets / CONVERSION_HZ, kinds, self._presses_s(), [])
        behaviour = measure_behaviour([timeline]).behaviour
        assert behaviour is not None
        has_enough_hits = behaviour.hits >= 0.7 * len(self._kinds) * np.mean(kinds)
        if has_enough_hits and behaviour.button == "working":
            return Verdict()
        if len(self._presses_s()):  # the button has worked in this visit
            self.session.recorder.add_finding(note(Code.PRACTICE_FAILED))
        problem = warning(Code.NURSE_NO_PRESS)
        if behaviour.hits or behaviour.false_alarms:
            counts = {
                "hits": behaviour.hits,
                "targets": sum(kinds),
                "wrong": behaviour.false_alarms,
            }
            problem = warning(Code.NURSE_PRACTICE_ERRORS, **counts)
        return Verdict(self.warn_nurse([problem]))


class OddballStep(_SoundStep):
    name = "oddball"

    def __init__(self, session: Session) -> None:
        assert session.protocol.task is not None
        super().__init__(session, session.protocol.task.sequence(session.rng))
        session.recorder.note("protocol", session.protocol.name)
        self.progress = Progress()
        self._per_block = max(1, round(self.task.block_s / float(np.mean(self.task.interval_s))))
        self._block_end = min(self._per_block, len(self._kinds))
        self._total = len(self._kinds)
        self._monitor: ErpMonitor | None = None
        self._origin_s = self._updated_s = 0.0

    def resume(self) -> None:
        super().resume()
        recorder = self.session.recorder
        if self._monitor is None and recorder.header:
            self._monitor = ErpMonitor(
                recorder.header,
                self.session.recipe,
                len(self._kinds),
                has_stop_rule=bool(self.task.stop),
            )
            self._origin_s = (
                recorder.samples / recorder.header.nominal_rate_hz - recorder.header.delay_s
            )
            recorder.listeners.append(self._monitor.feed)

    def pause(self) -> None:
        super().pause()
        self._update_monitor(final=True)

    def close(self) -> None:
        if self._monitor:
            self.session.recorder.listeners.remove(self._monitor.feed)
            self._monitor = None

    def tick(self) -> Verdict | Break | None:
        if self.session.now_s >= self._updated_s + _UPDATE_S:
            self._update_monitor()
        self._update_share_done(self._expected_total())
        if not self._play_up_to(min(self._block_end, self._total)):
            return None
        if self._scheduled >= self._total:
            return Verdict()
        self._block_end += self._per_block
        return Break(self.task.break_s, self.task.break_is_fixed)

    def _expected_total(self) -> float:
        """Estimate how many sounds will have been played when the task stops."""
        if self.task.stop is None or self._scheduled >= self._total:
            return self._total
        share = self.progress.share_of(self.task.stop)
        least = self.task.stop.targets / self.task.targets * len(self._kinds)
        if share > 0.3:  # far enough on to extrapolate
            return min(self._total, max(least, self._scheduled / share))
        return min(self._total, 1.5 * max(least, self._scheduled))

    def _update_monitor(self, *, final: bool = False) -> None:
        """Pass the monitor each sound whose pulse and answer have had time to arrive."""
        session, monitor = self.session, self._monitor
        if monitor is None:
            return
        self._updated_s = session.now_s
        event_log = session.recorder.event_log
        notes = event_log.notes["sound"][: self._first_note + len(self._kinds)]
        first_new = self._first_note + len(monitor.onsets_s)
        ready = [
            (kind, host_s, attempt)
            for kind, host_s, attempt in notes[first_new:]
            if final or host_s < session.now_s - _LAST_ANSWER_S
        ]
        if ready:
            earlier = notes[:first_new][-30:]  # they help to match the new sounds to their pulses
            onsets = event_log.onsets([*earlier, *ready])[0][len(earlier) :]
            kinds = [STIMULI.index(kind) for kind, _, _ in ready]
            monitor.add(onsets / CONVERSION_HZ - self._origin_s, kinds)
        if not final:
            self.progress = monitor.progress(self._presses_s() - self._origin_s)
            if self.task.stop and self.progress.share_of(self.task.stop) >= 1:
                self._total = min(self._total, self._scheduled)
