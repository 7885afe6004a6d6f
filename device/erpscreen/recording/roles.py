"""The role of each of a recording's labels: what the user said, or else what it usually means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from erpscreen.errors import InputError, listed
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.annotations import Meaning, meaning_of
from erpscreen.recording.types import Recording


class Role(StrEnum):
    STANDARD = auto()
    TARGET = auto()
    NOVEL = auto()
    BUTTON = auto()
    REST = auto()
    IGNORE = auto()
    OPEN = auto()
    ACTIVATION = auto()
    FLASHES = auto()
    ACTIVATION_END = auto()
    OTHER_STATE = auto()
    LEFT_OUT = auto()
    UNKNOWN = auto()


Roles = Mapping[str, Role]
SOUNDS = (Role.STANDARD, Role.TARGET, Role.NOVEL)
MOST_DELAY_MS = 1000

_USUAL_LABELS = {
    Role.STANDARD: re.compile(r"standards?|std|frequent|non[ _-]?targets?"),
    Role.TARGET: re.compile(r"targets?|oddball|deviant|rare"),
    Role.NOVEL: re.compile(r"novels?|novelty|distractors?"),
    Role.BUTTON: re.compile(r"button(?:[ _-]?press)?|response"),
}
_LEFT_OUT = re.compile(r"^bad|boundary|^new segment")
_BY_MEANING = {
    Meaning.CLOSED: Role.REST,
    Meaning.REST: Role.REST,
    Meaning.OPEN: Role.OPEN,
    Meaning.ACTIVATION: Role.ACTIVATION,
    Meaning.FLASHES: Role.FLASHES,
    Meaning.ACTIVATION_END: Role.ACTIVATION_END,
    Meaning.OTHER_STATE: Role.OTHER_STATE,
    Meaning.REMARK: Role.IGNORE,
}


@dataclass(frozen=True, kw_only=True)
class EventLabels:
    """The labels that the user gave for each role. A role without any takes its usual ones."""

    standard: Sequence[str] = ()
    target: Sequence[str] = ()
    novel: Sequence[str] = ()
    button: Sequence[str] = ()
    rest: Sequence[str] = ()
    ignore: Sequence[str] = ()
    """Marks that say nothing about the person's state."""
    assume_rest: bool = False
    protocol: str | None = None
    """The task's protocol, whatever the file says."""
    delay_ms: float = 0
    """How long after its mark each sound is heard."""

    def __post_init__(self) -> None:
        if not abs(self.delay_ms) <= MOST_DELAY_MS:
            raise InputError(
                f"--delay-ms must be within {MOST_DELAY_MS} of zero, not {self.delay_ms:g}."
            )
        if 0 < abs(self.delay_ms) < 1:
            raise InputError(
                f"--delay-ms is in milliseconds: for {self.delay_ms:g} s, give {1000 * self.delay_ms:g}."
            )

    def given(self) -> dict[str, Role]:
        roles: dict[str, Role] = {}
        for role in (*SOUNDS, Role.BUTTON, Role.REST, Role.IGNORE):
            for label in getattr(self, role):
                if roles.setdefault(_folded(label), role) != role:
                    raise InputError(f"The label {label!r} is given two roles; give it one.")
        return roles

    def check_against(self, recordings: Sequence[Recording]) -> None:
        if not (self.standard or self.target or self.rest):
            return
        found = Counter(event.label for run in recordings for event in run.events)
        known = {_folded(n) for run in recordings for names in _names(run).values() for n in names}
        for role in (Role.STANDARD, Role.TARGET, Role.REST):
            labels = getattr(self, role)
            if labels and not known & {_folded(label) for label in labels}:
                counted = listed(f"{label[:40]!r} ({n})" for label, n in found.most_common())
                cure = f"give --{role} one of the labels found: {counted}"
                cure = cure if found else f"the recording has no events, so leave --{role} out"
                raise InputError(f"No event is labelled {labels[0]!r}; {cure}.")


def find_roles(recording: Recording, labels: EventLabels) -> tuple[Roles, list[Finding]]:
    given, names = labels.given(), _names(recording)
    warnings = []
    convention = {label: Role(role) for label, role in recording.default_labels}
    is_usual = list(names) == list(convention)  # the commonest comes first
    if is_usual and given.items() < convention.items():
        given = convention
        pairs = [list(pair) for pair in recording.default_labels]
        warnings.append(warning(Code.MARKERS_BY_CONVENTION, roles=pairs))
    whole = {_folded(label) for label in names}
    by_part = {name: role for name, role in given.items() if name not in whole}
    roles = {}
    for label, (_, *others) in names.items():
        told = [given.get(_folded(label)), *(by_part.get(_folded(name)) for name in others)]
        usual = (_usual(name, set(given.values())) for name in (label, *others))
        roles[label] = next(filter(None, told), None) or next(filter(None, usual), Role.UNKNOWN)
    meanings = {label: meaning_of(label) for label, role in roles.items() if role is Role.REST}
    if Role.REST not in given.values() and Meaning.CLOSED in meanings.values():
        # Beside marks that speak of closed eyes, a bare "rest" may well include open ones.
        roles |= {label: Role.IGNORE for label, meant in meanings.items() if meant is Meaning.REST}
    return roles, warnings


def _names(recording: Recording) -> dict[str, list[str]]:
    """Each label, then what else it answers to: itself without a prefix, and its aliases."""
    names = {label: [label, label.rsplit("/")[-1]] for label in recording.event_counts()}
    for label, alias in recording.aliases:
        names.get(label, []).append(alias)
    return names


def _folded(label: str) -> str:
    letters = unicodedata.normalize("NFKC", label).casefold()
    return "".join(c for c in letters if not c.isspace() and unicodedata.category(c) != "Cf")


def _usual(label: str, given: set[Role]) -> Role | None:
    text = " ".join(label.lower().split())
    if _LEFT_OUT.search(text):
        return Role.LEFT_OUT
    for role, pattern in _USUAL_LABELS.items():
        if role not in given and pattern.fullmatch(text):
            return role
    meant = _BY_MEANING.get(meaning_of(label))
    return Role.IGNORE if meant is Role.REST and Role.REST in given else meant
