"""Read a gettext PO file, and refuse one that would lose or garble a figure."""

import re
from collections.abc import Mapping
from gettext import NullTranslations
from pathlib import Path
from string import Formatter

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file

MAX_BYTES = 4 << 20
_BYTE_ORDER_MARKS = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"\xef\xbb": "utf-8-sig"}


class Messages(NullTranslations):
    def __init__(self, messages: Mapping[str, str]) -> None:
        super().__init__()
        self.messages = messages

    def gettext(self, message: str) -> str:
        return self.messages.get(message, message)


def read_po(path: Path) -> Messages:
    """Read and check a PO file. As in gettext, an empty or fuzzy message stays in English."""
    import polib

    check_file(path, MAX_BYTES)
    try:
        # With a comment in front, polib cannot take the text for a file's name.
        entries = polib.pofile("#\n" + "\n".join(re.split(r"\r\n?|\n", _decode(path))) + "\n")
    except (OSError, ValueError, IndexError) as error:
        line = re.search(r"line (\d+)", str(error))
        where = f" at line {int(line[1]) - 1}" if line else ""
        raise InputError(
            f"{path.name} is not a gettext PO file{where}; edit the template with a PO editor."
        ) from None
    messages = {entry.msgid: entry.msgstr for entry in entries.translated_entries()}
    for english, text in messages.items():
        if _placeholders(text) != _placeholders(english):
            raise InputError(
                f"{path.name} changes what is in braces in the translation of {english[:60]!r}; "
                "copy each pair of braces exactly."
            )
    if not messages:
        raise InputError(f"{path.name} translates nothing; fill in its msgstr lines.")
    return Messages(messages)


def _decode(path: Path) -> str:
    content = path.read_bytes()
    declared = re.search(rb"charset=(?!CHARSET)([\w-]+)", content[:4096])
    encoding = _BYTE_ORDER_MARKS.get(content[:2]) or (declared[1].decode() if declared else "utf-8")
    try:
        return content.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{path.name} is not in the encoding that it declares; save it as UTF-8."
        ) from None


def _placeholders(message: str) -> set[tuple[str, str | None, str | None]] | None:
    """Return the fields in a message's braces, or None if the braces are malformed."""
    try:
        parts = list(Formatter().parse(message))
    except ValueError:
        return None
    return {(name, spec, conversion) for _, name, spec, conversion in parts if name is not None}
