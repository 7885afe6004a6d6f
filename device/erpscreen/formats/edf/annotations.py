"""Parse the time-stamped annotation lists of EDF+, including those that break the specification."""

import re
from collections.abc import Iterator

from erpscreen.formats.delimited import decoded

_TIME = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?")
_LIST = re.compile(_TIME.pattern + rb"\x14([^\x00]*)\x00")


def annotation_lists(record: bytes) -> Iterator[tuple[float, float, list[str]]]:
    """Each list's onset, duration and labels."""
    for onset, duration, body in _LIST.findall(record.rstrip(b"\0") + b"\0"):
        labels: list[str] = []
        texts = body.split(b"\x14") if body != b"\x14" else []
        for index, text in enumerate(texts):
            if not text:
                continue
            if (time := _TIME.fullmatch(text)) and _starts_a_list(texts, index):
                yield float(onset), float(duration or 0), labels
                onset, duration, labels = time[1], time[2], []
            elif label := decoded(text).strip():
                labels.append(label)
        yield float(onset), float(duration or 0), labels


def _starts_a_list(texts: list[bytes], index: int) -> bool:
    """Return whether a text that looks like a time is one.

    Nihon Kohden leaves out the zero byte that ends a list, so a time may stand among the labels.
    It is told from a label such as +1 by its fraction or duration, or by its place: after the
    record's own time, and before a label.
    """
    is_exact = b"." in texts[index] or b"\x15" in texts[index]
    is_first = index > 0 and not texts[index - 1]
    has_label = any(texts[index + 1 : index + 2])
    return sum((is_exact, is_first, has_label)) >= 2
