"""What every step of a visit has in common."""

from dataclasses import dataclass

from erpscreen.appliance.equipment.session import Session
from erpscreen.findings import Finding


@dataclass(frozen=True)
class Verdict:
    """How a step ended."""

    problem: str | None = None
    """What the nurse should put right before repeating the step."""
    refusal: Finding | None = None
    """Set if going on regardless must end the visit, with this as the reason."""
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

    def resume(self) -> None:
        """Begin, or go on after `pause`."""

    def pause(self) -> None:
        """Called whenever the step stops running, for whatever reason."""

    def tick(self) -> Verdict | Break | None:
        """Called about ten times a second while it runs."""
        raise NotImplementedError

    def close(self) -> None:
        """Called when the step is over or is being replaced."""
