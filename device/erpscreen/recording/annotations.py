"""What the text of an annotation, or of a file's name, says about the person's state."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Meaning(Enum):
    CLOSED = auto()
    REST = auto()
    """Rest, without a word about the eyes."""
    OPEN = auto()
    BOTH = auto()
    """Open and closed eyes in one text."""
    ACTIVATION = auto()
    """Photic stimulation or hyperventilation begins."""
    FLASHES = auto()
    """One train of photic stimulation, such as `Photic 10 Hz`."""
    ACTIVATION_END = auto()
    OTHER_STATE = auto()
    """Sleep, a task, or the end of a state."""
    REMARK = auto()
    """Says nothing about the state: the recorder's own notes, a cough."""
    UNKNOWN = auto()


# These are matched against the output of `words`: lower case, without accents. Most are stems.
_EYES = (
    "eyes?|augen|yeux|ojos|occhi|olhos|ogen|oczy|oczu|oci|ogon|ogonen|[oø]jne|[oø]yne|silmat|"
    "gozler|goz|ochii?|szem|глаза?|очі|ματια"
)
_SHUT = (
    "clos|shut|zu\\b|geschl|schlie|ferm|cerr|cierr|chius|chiud|fech|dicht|gesloten|sluit|zamk|zavr|"
    "zatvor|stang|slut|lukk|kiinni|kapal|inchi|csuk|закр|заплющ|κλειστ"
)
_OPENED = (
    "open|geopend|auf\\b|off(?:en|n)|geoe?ffn|ouv|abiert|abr[aei]|apert|apri|abert|otw[ao]r|otevr|"
    "otvor|oppn|ab[ne]|ap[ne]|auki|ac[i\u0131]k|deschi|nyit|откр|відкр|розплющ|ανοιχτ|ανοικτ"
)
_FILLER = "(?: (?:are|were|now|the|your|his|her|les|des|los|de|gli|degli|os|die|sind))* ?"


def _eye_state_pattern(stems: str, abbreviations: str) -> re.Pattern[str]:
    """A pattern for a word for eyes next to one of `stems`, in either order, or an abbreviation."""
    return re.compile(
        rf"(?:{_EYES}){_FILLER}(?:{stems})|\b(?:{stems})\w*{_FILLER}(?:{_EYES})\b|{abbreviations}"
    )


_CLOSED = _eye_state_pattern(
    _SHUT, r"\b(?:rest(?:ing)?)?ec\b|^(?:closed?|yf|oc|e c)$|[閉闭]眼|눈 ?감"
)
_OPEN = _eye_state_pattern(
    _OPENED, r"\b(?:rest(?:ing)?|r)?eo\b|^(?:open(?:ed)?|yo|oa|e o)$|[開开睁睜]眼|눈 ?[뜨뜸]"
)
_EITHER = re.compile(
    r"\b(?:clos\w+ (?:\w+ )?open|open\w* (?:(?:and|or|then) )?closed)|\b(?:eoec|eceo)\b"
)
_REST = re.compile(
    r"(?:(?:start|begin) )?(?:rest|resting(?: state)?)(?: (?:start|begin|onset|\d+))?"
)
_ACTIVATION = re.compile(
    r"photic|[pf]h?oto ?(?:e?stim)|h?[iy]perventil|hyperpn|h?iperpn|overbreath|strobo?|\bflash|"
    r"flacker|lumineuse|\b(?:hvt?|hpn|ips|sli|ps)\b|фотостим|гипервент|過呼吸|光刺激"
)
_END = re.compile(
    r"\b(?:end(?:s|e|ed)?|stop(?:s|p|ped)?|off(?:set)?|finish(?:ed)?|done|fine?|fim)\b"
)
_AFTER = re.compile(r"\b(?:post|after|nach|apres)\b")
_NOT = re.compile(r"\b(?:not|nicht|non|pas|cannot)\b")
_OTHER_STATE = re.compile(
    r"sleep|drows|schlaf|sommeil|somnol|seizure|\b(?:arithmetic|counting|reading|n [123]|rem)\b"
)
_REMARK = re.compile(
    r"\b(?:rec(?:ord(?:ing)?)?|acq(?:uisition)?|experiment|session|eeg|file|data)(?: \w+)? "
    r"(?:start|begin|end|stop|paus|resum)|"
    r"\b(?:start|begin\w*|end|stop)(?: of)? (?:rec|acq|eeg|file|exp|sess)|"
    r"^(?:start|begin|end|stop)$|imped|\bimp\b|calib|\bcal\b|montage|\bpat \w+ eeg|^a 1 a 2 o|"
    r"\b(?:gain|filter|sensitivity|battery|video|sync|connected|awake|photo$|time 0$)|^segment|"
    r"blink|\bjaw|cough|swallow|sneez|\bmov(?:e|ing)|muscle|\bart[ei]fact|electrode|"
    r"no usb connection|\bacti ?cap|buffer overflow|^(?:practice|discarded|protocol|latencies) "
)


def words(text: str) -> str:
    """Normalise text to plain words: `EyesClosed_2` and `ÉYES  closed-2` give `eyes closed 2`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", text)
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", unaccented)))


def eyes_in(text: str) -> Meaning:
    """The state of the eyes that a text names: CLOSED, OPEN, BOTH or UNKNOWN."""
    normalised = words(text)
    is_closed, is_open = bool(_CLOSED.search(normalised)), bool(_OPEN.search(normalised))
    if (is_closed and is_open) or _EITHER.search(normalised):
        return Meaning.BOTH
    if is_closed:
        return Meaning.CLOSED
    return Meaning.OPEN if is_open else Meaning.UNKNOWN


@lru_cache(maxsize=4096)
def meaning_of(label: str) -> Meaning:
    """What an annotation's label means. A `prefix/` counts only if it adds to the meaning."""
    label = label[:200]
    text, unprefixed = words(label), label.rsplit("/")[-1]
    if _ACTIVATION.search(text):
        if _END.search(text) or _AFTER.search(text):
            return Meaning.ACTIVATION_END
        return Meaning.FLASHES if re.search(r"\d hz\b", text) else Meaning.ACTIVATION
    eyes = eyes_in(label)
    if eyes is Meaning.UNKNOWN:
        eyes = eyes_in(unprefixed)
    is_end = bool(_END.search(text))
    if _OTHER_STATE.search(text) and eyes is not Meaning.OPEN:
        return Meaning.OTHER_STATE
    if eyes is not Meaning.UNKNOWN:
        return Meaning.OTHER_STATE if is_end or _NOT.search(text) else eyes
    if _REST.fullmatch(words(unprefixed)):
        return Meaning.REST
    if re.search(r"\btask\b", text) or (is_end and re.search(r"\brest", text)):
        return Meaning.OTHER_STATE
    is_remark = _REMARK.search(text) or _REMARK.search(words(unprefixed))
    return Meaning.REMARK if is_remark else Meaning.UNKNOWN
