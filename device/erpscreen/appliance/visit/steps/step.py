"""What every step of a visit has in common."""

from collections.abc import Sequence
from dataclasses import dataclass

from erpscreen.appliance.equipment.session import Session
from erpscreen.findings import Code, Finding, sentence, warning
from erpscreen.i18n import LazyString


@dataclass(frozen=True)
class Verdict:
    """How a step ended."""

    problem: str | None = None
    """What the nurse should put right before repeating the step."""
    rules_out_sounds: bool = False
    """Whether going on regardless means rest alone."""
    notice: str = ""
    """What the nurse should know, though repeating the step would not change it."""


@dataclass(frozen=True)
class Break:
    seconds: float
    is_fixed: bool


class Step:
    """One attempt at a step. A repeat is a new object."""

    name: str
    can_skip = False

    def __init__(self, session: Session) -> None:
        self.session = session
        self.share_done = 0.0
        self.seconds_left: float | None = None
        self.prompt = ""
        self._attempt = session.attempt
        self._warned_codes: set[tuple[Code, str]] = set()
        self._warned_electrodes: set[str] = set()

    def add_finding(self, finding: Finding) -> None:
        """Put a finding into the result, unless this attempt is replaced by a repeat."""
        self.session.recorder.note("step_finding", [self._attempt, finding.model_dump(mode="json")])

    def warn_nurse(self, findings: Sequence[Finding]) -> LazyString:
        """Return warnings as sentences for the page, and put each into the result once."""
        for finding in findings:
            subject = (finding.code, str(finding.figures.get("electrodes")))
            if subject not in self._warned_codes:
                self._warned_codes.add(subject)
                told = finding.model_dump(mode="json")
                self.add_finding(warning(Code.NURSE_WARNED, step=self.name, warning=told))
        return LazyString(lambda: " ".join(map(sentence, findings)))

    def note_poor_contact(self, electrodes: Sequence[str]) -> None:
        """Put into the result that the page has warned of these electrodes."""
        if new := [name for name in electrodes if name not in self._warned_electrodes]:
            self._warned_electrodes.update(new)
            self.add_finding(warning(Code.CONTACT_WARNED, step=self.name, electrodes=new))

    def resume(self) -> None:
        """Begin, or go on after `pause`."""

    def pause(self) -> None:
        """Called whenever the step stops running, for whatever reason."""

    def tick(self) -> Verdict | Break | None:
        """Called about ten times a second while it runs."""
        raise NotImplementedError

    def close(self) -> None:
        """Called when the step is over or is being replaced."""
