"""Find the hearing threshold, and from it the level to play at."""

from collections import Counter
from collections.abc import Generator

from erpscreen.appliance.equipment.session import BEEP, Session
from erpscreen.appliance.equipment.sounds import AUDIO_HZ, STANDARD_HZ, TARGET_HZ, tone
from erpscreen.appliance.visit.steps.step import Step, Verdict
from erpscreen.findings import Code, warning
from erpscreen.i18n import N_, lazy_tr

ABOVE_THRESHOLD_DB = 60
LEAST_MARGIN_DB = 20  # with less, misses would measure the ears and not the brain
_CLEARLY_HEARD_DB = 45  # the level at which the search checks the high note
_START_DB, _QUIETEST_DB = 40.0, 10.0
_MAX_TONES = 30
_ANSWER_S = 2.5
_BUTTON_TEST_S = 30

Search = Generator[tuple[float, float], bool, float | None]
"""Yields (frequency, level), is sent whether it was heard, and returns the threshold or None."""


def threshold_search(loudest_db: float) -> Search:
    """Find the hearing threshold at 1 kHz, by Hughson and Westlake's method.

    The level goes down 10 dB after a response and up 5 after none, until one level is heard twice
    on the way up. Then the 2 kHz target must be audible too, since age takes the high notes first.
    """
    level = min(_START_DB, loudest_db)
    rising = ever_heard = False
    heard_rising: Counter[float] = Counter()
    silent_at_loudest = 0
    for _ in range(_MAX_TONES):
        is_heard = yield STANDARD_HZ, level
        if is_heard:
            if rising or level == _QUIETEST_DB:
                heard_rising[level] += 1
            if heard_rising[level] == 2:
                break
            level = max(_QUIETEST_DB, level - 10)
            rising, ever_heard = False, True
        else:
            if level == loudest_db:
                silent_at_loudest += 1
            if silent_at_loudest == 2:
                return None
            level = min(loudest_db, level + (5 if ever_heard else 15))
            rising = True
    else:
        return None
    if level > loudest_db - LEAST_MARGIN_DB:
        return None
    answers: list[bool] = []
    while answers.count(True) < 2:
        if answers.count(False) == 2:
            return None
        is_heard = yield TARGET_HZ, min(level + ABOVE_THRESHOLD_DB, loudest_db) - 15
        answers.append(is_heard)
    return level


class HearingStep(Step):
    """The hearing check.

    It first waits for one press, so that a dead button is not taken for deafness.
    """

    name, can_skip = "hearing", True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._search = threshold_search(session.mixer.loudest_db)
        self._trial = next(self._search)
        self._button_works = self._signalled = False
        self._tones = self._presses = 0
        self._answer_from_s: float | None = None
        self._deadline_s = 0.0

    def signal(self) -> None:
        """Count a response that the nurse reports, for a patient who raises a hand instead."""
        self._signalled = True

    def resume(self) -> None:
        self.session.require_audio()
        self._take_response()
        self._answer_from_s, self._deadline_s = None, self.session.now_s + _BUTTON_TEST_S

    def pause(self) -> None:
        self.session.mixer.cancel()

    def _take_response(self) -> bool:
        """Return whether there was a press or a signal since the last call."""
        presses = len(self.session.recorder.event_log.notes["press"])
        responded = self._signalled or presses > self._presses
        self._signalled, self._presses = False, presses
        return responded

    def tick(self) -> Verdict | None:
        session, responded = self.session, self._take_response()
        session.require_audio()
        if not self._button_works:
            self.prompt = N_("Waiting for one press of the button")
            self._button_works = responded
            if responded or session.now_s < self._deadline_s:
                return None
            self.add_finding(warning(Code.HEARING_UNTESTED))
            return Verdict(
                N_(
                    "No press was seen. Check the button's lead, and repeat this step. If it is broken, "
                    "have the patient raise a hand for each beep, and tap 'They heard it'."
                ),
                rules_out_sounds=True,
            )
        if self._answer_from_s is None:
            self._play()
        elif session.now_s >= self._answer_from_s and (
            responded or session.now_s >= self._answer_from_s + _ANSWER_S
        ):
            self._answer_from_s = None
            try:
                self._trial = self._search.send(responded)
            except StopIteration as stop:
                return self._verdict(stop.value)
        return None

    def _play(self) -> None:
        session = self.session
        hz, level_db = self._trial
        wait_s = session.rng.uniform(1.5, 3)  # irregular, so that it cannot be guessed
        frame = session.mixer.frame + round(wait_s * AUDIO_HZ)
        session.mixer.schedule(BEEP, tone(hz, 0.5), level_db, frame)
        self._answer_from_s = session.now_s + wait_s + 0.2
        self._tones += 1
        self.prompt = lazy_tr("Beep {number}", number=self._tones)
        self.share_done = min(0.95, self._tones / 14)

    def _verdict(self, threshold_db: float | None) -> Verdict:
        session = self.session
        if threshold_db is None:
            self.add_finding(warning(Code.HEARING_TOO_POOR))
            return Verdict(
                N_(
                    "The beeps were not answered reliably. If the headphones were off or unplugged, "
                    "or the task was not understood, repeat this step. Otherwise take them off, "
                    "and go on with rest alone."
                ),
                rules_out_sounds=True,
            )
        level_db, task = threshold_db + ABOVE_THRESHOLD_DB, session.protocol.task
        if task and task.level_db is not None:
            level_db = max(task.level_db, threshold_db + _CLEARLY_HEARD_DB)
        session.level_db = min(level_db, session.mixer.loudest_db)
        session.recorder.note(
            "detail", {"threshold_db": threshold_db, "level_db": session.level_db}
        )
        return Verdict()
