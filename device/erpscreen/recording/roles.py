"""The role of each event label in a recording: the one the user gave, or else its usual one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from erpscreen.errors import InputError, join_names
from erpscreen.findings import Code, Finding, warning
from erpscreen.i18n import lazy_tr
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
MAX_DELAY_MS = 1000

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
    """Labels that say nothing about the person's state."""
    assume_rest: bool = False
    protocol: str | None = None
    """The task's protocol, whatever the file says."""
    delay_ms: float = 0
    """How long after its mark each sound is heard."""

    def __post_init__(self) -> None:
        if not abs(self.delay_ms) <= MAX_DELAY_MS:
            raise InputError(
                lazy_tr(
                    "--delay-ms must be within {most} of zero, not {delay_ms:g}.",
                    most=MAX_DELAY_MS,
                    delay_ms=self.delay_ms,
                )
            )
        if 0 < abs(self.delay_ms) < 1:
            raise InputError(
                lazy_tr(
                    "--delay-ms is in milliseconds: for {delay_ms:g} s, give {meant_ms:g}.",
                    delay_ms=self.delay_ms,
                    meant_ms=1000 * self.delay_ms,
                )
            )

    def given(self) -> dict[str, Role]:
        """The role that the user gave each label, by the label's normalised form."""
        roles: dict[str, Role] = {}
        for role in (*SOUNDS, Role.BUTTON, Role.REST, Role.IGNORE):
            for label in getattr(self, role):
                if roles.setdefault(_normalised(label), role) != role:
                    raise InputError(
                        lazy_tr("The label {label!r} is given two roles; give it one.", label=label)
                    )
        return roles

    def check_against(self, recordings: Sequence[Recording]) -> None:
        """Raise InputError if no event has any label given for standard, for target or for rest."""
        if not (self.standard or self.target or self.rest):
            return
        counts = Counter(event.label for run in recordings for event in run.events)
        known: set[str] = set()
        for run in recordings:
            for names in _names_by_label(run).values():
                known.update(map(_normalised, names))
        for role in (Role.STANDARD, Role.TARGET, Role.REST):
            labels = getattr(self, role)
            if labels and not known & {_normalised(label) for label in labels}:
                flag = f"--{role}"
                listing = join_names(f"{label[:40]!r} ({n})" for label, n in counts.most_common())
                if counts:
                    raise InputError(
                        lazy_tr(
                            "No event is labelled {label!r}; give {flag} one of the labels found: "
                            "{listing}.",
                            label=labels[0],
                            flag=flag,
                            listing=listing,
                        )
                    )
                raise InputError(
                    lazy_tr(
                        "No event is labelled {label!r}; the recording has no events, so leave "
                        "{flag} out.",
                        label=labels[0],
                        flag=flag,
                    )
                )


def find_roles(recording: Recording, labels: EventLabels) -> tuple[Roles, list[Finding]]:
    """Each event label's role, and a warning if the format's convention supplied the roles."""
    assigned, names = labels.given(), _names_by_label(recording)
    warnings = []
    convention = {label: Role(role) for label, role in recording.default_labels}
    fits_convention = list(names) == list(convention)  # the commonest comes first
    if fits_convention and assigned.items() < convention.items():
        assigned = convention
        pairs = [list(pair) for pair in recording.default_labels]
        warnings.append(warning(Code.MARKERS_BY_CONVENTION, roles=pairs))
    full_labels = {_normalised(label) for label in names}
    by_alias = {name: role for name, role in assigned.items() if name not in full_labels}
    roles = {}
    for label, (_, *aliases) in names.items():
        role = assigned.get(_normalised(label))
        for name in aliases:
            if role is None:
                role = by_alias.get(_normalised(name))
        for name in (label, *aliases):
            if role is None:
                role = _usual_role(name, set(assigned.values()))
        roles[label] = role or Role.UNKNOWN
    meanings = {label: meaning_of(label) for label, role in roles.items() if role is Role.REST}
    if Role.REST not in assigned.values() and Meaning.CLOSED in meanings.values():
        # Beside marks that speak of closed eyes, a bare "rest" may well include open ones.
        roles |= {
            label: Role.IGNORE for label, meaning in meanings.items() if meaning is Meaning.REST
        }
    return roles, warnings


def _names_by_label(recording: Recording) -> dict[str, list[str]]:
    """For each label, all the names that select it: itself, itself unprefixed, and its aliases."""
    names = {label: [label, label.rsplit("/")[-1]] for label in recording.event_counts()}
    for label, alias in recording.aliases:
        names.get(label, []).append(alias)
    return names


def _normalised(label: str) -> str:
    """A label without letter case, spaces or invisible characters, for comparison."""
    letters = unicodedata.normalize("NFKC", label).casefold()
    return "".join(c for c in letters if not c.isspace() and unicodedata.category(c) != "Cf")


def _usual_role(label: str, assigned: set[Role]) -> Role | None:
    """The role that a label usually has, unless the user assigned that role to other labels."""
    text = " ".join(label.lower().split())
    if _LEFT_OUT.search(text):
        return Role.LEFT_OUT
    for role, pattern in _USUAL_LABELS.items():
        if role not in assigned and pattern.fullmatch(text):
            return role
    role_by_meaning = _BY_MEANING.get(meaning_of(label))
    return (
        Role.IGNORE if role_by_meaning is Role.REST and Role.REST in assigned else role_by_meaning
    )
