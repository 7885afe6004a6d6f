"""The state machine of a visit.

One thread calls `tick`. Any thread may call `command`, or read the attributes.
"""

from queue import Empty, SimpleQueue
from typing import Literal

from erpscreen.analysis.measures import Minimums
from erpscreen.appliance.equipment.session import Session
from erpscreen.appliance.protocols.protocol import Protocol
from erpscreen.appliance.records.errors import StaleError
from erpscreen.appliance.visit.steps.contact import ContactStep
from erpscreen.appliance.visit.steps.hearing import HearingStep
from erpscreen.appliance.visit.steps.oddball import OddballStep, PracticeStep
from erpscreen.appliance.visit.steps.rest import OpenEyesStep, RestStep
from erpscreen.appliance.visit.steps.step import Break, Step, Verdict
from erpscreen.decision.visit import Status
from erpscreen.errors import DeviceError
from erpscreen.findings import Code, refusal, warning
from erpscreen.i18n import N_, message_of
from erpscreen_bridge import AmplifierError
from erpscreen_bridge.amplifier import SelfTestError

Phase = Literal["connecting", "ready", "running", "paused", "break", "review", "finishing"]
Action = Literal[
    "start", "pause", "resume", "repeat", "continue", "skip", "heard", "finish", "abort"
]
"""`finish` stops the visit and scores what there is; `abort` stops it without a score."""

TICK_S = 0.2
LONGEST_VISIT_S = 2 * 3600
LONGEST_OUTAGE_S = 15 * 60
_RETRY_S = 2.0


def _plan(protocol: Protocol, *, with_task: bool) -> list[type[Step]]:
    """Return the steps in order. The hearing check stays even if it has ruled the task out."""
    steps: list[type[Step]] = [ContactStep]
    if protocol.task:
        steps.append(HearingStep)
    if protocol.open_eyes_s:
        steps.append(OpenEyesStep)
    steps.append(RestStep)
    if protocol.task and with_task:
        steps += [PracticeStep, OddballStep]
    return steps


class Visit:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.plan = _plan(session.protocol, with_task=True)
        self.index = 0
        self.step = self.plan[0](session)
        self.phase: Phase = "connecting"
        self.message = ""
        self.ending: Status | None = None
        self.break_ends_s = 0.0
        self._verdict = Verdict()
        self._break_is_fixed = False
        self._attempts: dict[int, int] = {0: 0}
        self._commands: SimpleQueue[tuple[Action, str | None]] = SimpleQueue()
        self._step_changes = 0
        self._after_outage: tuple[Phase, str] = ("ready", "")
        self._began_s = self._lost_s = self._retry_s = self._contact_checked_s = session.now_s

    @property
    def version(self) -> str:
        """A token that changes whenever the page's buttons would come to mean something else.

        Read it before the state that is shown with it, so that a change in between makes it stale.
        """
        return f"{self._step_changes}-{self.phase}"

    def actions(self) -> list[Action]:
        """Return what the nurse may do now, the usual action first."""
        if self.phase == "finishing":
            return []
        actions = self._phase_actions()
        if self._has_enough_rest():
            actions.append("finish")
        actions.append("abort")
        return actions

    def _has_enough_rest(self) -> bool:
        """Return whether enough rest has been recorded for `finish` to be offered."""
        step = self.step
        if isinstance(step, RestStep):
            return step.share_done * self.session.protocol.rest_s >= Minimums.clean_seconds
        return self.index > self.plan.index(RestStep)

    def _phase_actions(self) -> list[Action]:
        skip: list[Action] = ["skip"] if self.step.can_skip else []
        repeat: list[Action] = ["repeat"] if self.index else []
        match self.phase:
            case "ready":
                return ["start", *repeat, *skip]
            case "running" if isinstance(self.step, HearingStep):
                return ["pause", "heard"]
            case "running":
                return ["pause"]
            case "break" if self._break_is_fixed and self.session.now_s < self.break_ends_s:
                return skip
            case "break":
                return ["resume", *skip]
            case "paused":
                return ["resume", "repeat", *skip]
            case "review" if self._verdict.problem and not self._verdict.rules_out_sounds:
                return ["repeat", "continue"]
            case "review":
                return ["continue", "repeat"]
            case "connecting" | "finishing":
                return []

    def command(self, action: Action, version: str | None = None) -> None:
        """Queue an action for the next tick.

        With the `version` that the nurse was shown, it is carried out in that state or not at all.
        """
        if version not in (None, self.version):
            raise StaleError
        if action not in self.actions():
            raise DeviceError("That cannot be done at this point of the visit.")
        self._commands.put((action, version))

    def tick(self, seconds: float = TICK_S) -> None:
        """Wait, read the equipment, carry out one command, and advance the running step."""
        session = self.session
        session.hardware.clock.sleep(seconds)
        try:
            session.read()
            self._run_next_command()
            if self.phase == "connecting" and session.now_s >= self._retry_s:
                self._connect()
            elif self.phase == "running":
                self._tick_step()
        except SelfTestError as error:
            session.recorder.add_finding(refusal(Code.SELF_TEST_FAILED, detail=message_of(error)))
            self.end("completed")
        except AmplifierError as error:
            self._lose_amplifier(message_of(error))
        except DeviceError as error:
            self._halt()
            self._warn_about_step(Code.STEP_PAUSED)
            self.phase, self.message = "paused", message_of(error)
        if session.now_s >= self._contact_checked_s + 2:
            self._contact_checked_s = session.now_s
            self._check_contact()
        if session.now_s > self._began_s + LONGEST_VISIT_S:
            self.end("interrupted")
        session.recorder.commit()

    def _check_contact(self) -> None:
        """Grade the electrodes for the page, which warns of poor ones after the first step."""
        self.session.check_contact()
        if self.phase == "running" and not isinstance(self.step, ContactStep):
            contacts = self.session.contacts
            self.step.note_poor_contact(
                [name for name in contacts if contacts[name].state == "poor"]
            )

    def end(self, status: Status) -> None:
        if self.ending is None:
            self.step.pause()
            self.step.close()
            self.phase, self.message, self.ending = "finishing", "", status

    def _run_next_command(self) -> None:
        try:
            action, version = self._commands.get_nowait()
        except Empty:
            return
        if action not in self.actions() or version not in (None, self.version):
            return  # a second tap, or a second browser, was too late
        match action:
            case "start" | "resume":
                self._resume()
            case "pause":
                self._halt()
                self._warn_about_step(Code.STEP_PAUSED)
                self.phase = "paused"
            case "repeat":
                # Before a step has started, it is the previous one that is repeated.
                self._go_to(self.index - 1 if self.phase == "ready" else self.index)
                if not isinstance(self.step, ContactStep):
                    self._warn_about_step(Code.STEP_REPEATED)
                self._resume()
            case "continue" if self._verdict.rules_out_sounds:
                self._go_on_without_sounds()
            case "skip" if isinstance(self.step, HearingStep):
                self.step.add_finding(warning(Code.TASK_LEFT_OUT))
                self._go_on_without_sounds()
            case "continue":
                if self._verdict.problem:
                    self._warn_about_step(Code.STEP_OVERRIDDEN)
                self._go_to(self.index + 1)
            case "skip":
                self._warn_about_step(Code.STEP_SKIPPED)
                self._go_to(self.index + 1)
            case "heard" if isinstance(self.step, HearingStep):
                self.step.signal()
            case "finish" | "abort":
                make_finding = warning if action == "finish" else refusal
                self.session.recorder.add_finding(make_finding(Code.VISIT_STOPPED))
                self.end("aborted")

    def _go_on_without_sounds(self) -> None:
        self.plan = _plan(self.session.protocol, with_task=False)
        self._go_to(self.index + 1)

    def _warn_about_step(self, code: Code) -> None:
        self.session.recorder.add_finding(warning(code, step=self.step.name))

    def _go_to(self, index: int) -> None:
        if index == len(self.plan):
            self.end("completed")
            return
        session = self.session
        self.step.close()
        if index in self._attempts:
            session.recorder.note("discard", self._attempts[index])
        session.attempt += 1
        self._attempts[index] = session.attempt
        self.step = self.plan[index](session)
        if isinstance(self.step, HearingStep):  # a repeat gives the sounds another chance
            self.plan = _plan(session.protocol, with_task=True)
        self.index, self.phase, self.message = index, "ready", ""
        self._step_changes += 1

    def _resume(self) -> None:
        self.session.hardware.instruct(self.step.name)
        self.phase, self.message = "running", ""
        self.step.resume()

    def _halt(self) -> None:
        self.step.pause()
        self.session.hardware.instruct("relax")

    def _tick_step(self) -> None:
        outcome = self.step.tick()
        if outcome is None:
            return
        self._halt()
        if isinstance(outcome, Break):
            self.break_ends_s = self.session.now_s + outcome.seconds
            self._break_is_fixed, self.phase = outcome.is_fixed, "break"
        elif outcome.problem or isinstance(self.step, ContactStep):
            self._verdict = outcome
            self.phase, self.message = "review", outcome.problem or outcome.notice
        else:
            self._go_to(self.index + 1)

    def _connect(self) -> None:
        session = self.session
        session.connect()
        if session.recorder.header:
            session.start_stream()
        self.phase, self.message = self._after_outage

    def _lose_amplifier(self, reason: str) -> None:
        session = self.session
        if self.phase != "connecting":
            self._lost_s, self._after_outage = session.now_s, (self.phase, self.message)
            if self.phase == "running":
                self._halt()
                self._warn_about_step(Code.AMPLIFIER_DROPPED)
                self._after_outage = (
                    "paused",
                    N_("The amplifier is back. Tell the patient, then resume."),
                )
        session.disconnect()
        self.phase, self.message = "connecting", reason
        self._retry_s = session.now_s + _RETRY_S
        if session.now_s > self._lost_s + LONGEST_OUTAGE_S:
            make_finding = warning if session.recorder.header else refusal
            session.recorder.add_finding(make_finding(Code.AMPLIFIER_LOST, detail=reason))
            self.end("interrupted")
