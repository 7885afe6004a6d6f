"""Electrode names of the 10-10 system, and where they lie."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

# Each row of the head: its prefix, its degrees behind the vertex, and its numbered electrodes.
_ROWS = {
    "Fp": (-72, (1, 2)),
    "AF": (-54, (3, 4, 7, 8)),
    "F": (-36, range(1, 11)),
    "FC": (-18, range(1, 11)),
    "C": (0, range(1, 11)),
    "CP": (18, range(1, 11)),
    "P": (36, range(1, 11)),
    "PO": (54, (3, 4, 7, 8, 9, 10)),
    "O": (72, (1, 2)),
}
_TEMPORAL = {"FC": "FT", "C": "T", "CP": "TP"}
_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}


def _layout() -> dict[str, tuple[float, float]]:
    """Each electrode's position from above: x to the right, y to the nose, 1 at nasion level."""
    positions = {}
    for prefix, (degrees_behind, numbers) in _ROWS.items():
        midline_y = -degrees_behind / 90
        positions[f"{prefix}z"] = (0.0, midline_y)
        edge_x = 0.8 * math.cos(math.radians(degrees_behind))
        edge_y = -0.8 * math.sin(math.radians(degrees_behind))
        for number in numbers:
            laterality = 1.0 if prefix in ("Fp", "O") else (number + 1) // 2 / 4
            x, y = laterality * edge_x, midline_y + laterality**2 * (edge_y - midline_y)
            if laterality > 1:
                x, y = laterality * edge_x, laterality * edge_y
            row = _TEMPORAL.get(prefix, prefix) if number >= 7 else prefix
            positions[f"{row}{number}"] = (-x if number % 2 else x, y)
    return positions


POSITIONS = _layout()
MONTAGE_8 = ("Fp2", "Fz", "Cz", "Pz", "P3", "P4", "P7", "P8")
MONTAGE_16 = (*MONTAGE_8, "F3", "F4", "C3", "C4", "F8", "T8", "O1", "O2")
MONTAGE_19 = (*MONTAGE_16, "Fp1", "F7", "T7")
MONTAGES = {8: MONTAGE_8, 16: MONTAGE_16, 19: MONTAGE_19}

_NAMES = {name.lower(): name for name in POSITIONS} | _OLD_NAMES
_PREFIX = re.compile(r"^(?:eeg|raw)[\s_:.-]*")
_REFERENCE = re.compile(
    r"ref\w*|le|re|avg?|ave|avr|average|car|ar|cms|g2|lm|ears?|eeg|(?:[am][12]+)+|aa|mm|linked|"
    r"mastoids?|gnd|org|com|0v"
)
_MIN_SHARING_SUFFIX = (
    4  # so many electrodes with one unknown suffix show that it is their reference
)
_MIN_NET_CHANNELS = 16
_NOT_EEG = re.compile(
    r"(?<![a-z])(?:ecg|ekg|[hv]?eog|emg|resp|temp|spo2|status|trig(?:ger)?|sti|marker|event|accel"
    r"|aux|dig|photic)(?![a-z])",
    re.IGNORECASE,
)


def electrode_name(text: str) -> str | None:
    """The standard spelling of a bare electrode name, or None."""
    return _NAMES.get(text.strip().lower())


def is_auxiliary(label: str) -> bool:
    """Whether a label says that its channel is not EEG."""
    return _NOT_EEG.search(label) is not None


def eeg_among(labels: Sequence[str]) -> list[int]:
    """Indices of the channels that name an electrode, or if none does, of all that may be EEG."""
    possible = [index for index, label in enumerate(labels) if not is_auxiliary(label)]
    return [index for index in possible if names_an_electrode(labels[index])] or possible


def is_near_eyes(electrode: str) -> bool:
    return electrode.startswith(("Fp", "AF"))


def is_posterior(electrode: str) -> bool:
    return electrode.startswith(("P", "O"))


def label_words(label: str) -> list[str]:
    """A label's lower-case words, without an `EEG` or `RAW` prefix."""
    return re.findall(
        r"[^\s_:.,/\\|=+()\[\]\u2010-\u2015\u2212-]+", _PREFIX.sub("", label.strip().lower())
    )


def names_an_electrode(label: str) -> bool:
    """Whether a label begins with an electrode, whatever follows."""
    words = label_words(label)
    return bool(words) and words[0] in _NAMES


@lru_cache(maxsize=1024)
def parse_label(label: str) -> tuple[str | None, str | None]:
    """A label's electrode, and the scalp electrode that it is measured against."""
    words = label_words(label)
    # An old name beside its new one, as in T5/P7, is one electrode.
    words = [word for word in words if _OLD_NAMES.get(word, "?").lower() not in words]
    if not words or words[0] not in _NAMES:
        return None, None
    others = [word for word in words[1:] if not _REFERENCE.fullmatch(word)]
    if not others:
        return _NAMES[words[0]], None
    if len(others) == 1 and others[0] in _NAMES:
        return _NAMES[words[0]], _NAMES[others[0]]
    return None, None


@lru_cache(maxsize=1024)
def reference_of(label: str) -> str | None:
    """The reference that a label names: "A1", "A2", "A1+A2" or "average". None for any other."""
    suffix = " ".join(label_words(label)[1:])
    ears = set("".join(re.findall(r"(?<![b-ln-z])[am]([12]+)", suffix)))
    if len(ears) == 1:
        return f"A{ears.pop()}"
    if ears or re.search(r"\b(?:aa|mm|lm|linked|ears)\b", suffix):
        return "A1+A2"
    return "average" if re.search(r"\b(?:av[ger]?|average|car)\b", suffix) else None


def identify_electrodes(labels: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """Each label's (electrode, scalp reference), judged with the file's other labels.

    An electrode that two channels claim goes to neither.
    """
    if has_biosemi_labels(labels):
        return [(None, None)] * len(labels)
    parsed = [parse_label(label) for label in labels]
    suffixed = {
        index: label_words(label)
        for index, label in enumerate(labels)
        if not parsed[index][0] and names_an_electrode(label) and not is_auxiliary(label)
    }
    is_shared = len({words[-1] for words in suffixed.values()}) == 1
    if is_shared and len(suffixed) >= _MIN_SHARING_SUFFIX and not any(name for name, _ in parsed):
        for index, words in suffixed.items():
            parsed[index] = parse_label(" ".join(words[:-1]))
    return [pair if parsed.count(pair) == 1 else (None, None) for pair in parsed]


def net_size(labels: Sequence[str]) -> int:
    """How many labels differ only in a number, as E1 to E128 do. Zero if too few for a net."""
    forms = Counter(
        re.sub(r"\d+", "0", label)
        for label in labels
        if not names_an_electrode(label) and not is_auxiliary(label)
    )
    return max(
        (n for form, n in forms.items() if "0" in form and n >= _MIN_NET_CHANNELS), default=0
    )


def has_biosemi_labels(labels: Sequence[str]) -> bool:
    """Whether the labels are BioSemi's A1 to H16, whose C3 and F4 are not 10-20 sites."""
    return {"A3", "B1", "B2"} <= {label.strip().upper() for label in labels}
