"""Read erpscreen.txt, which the box's owner edits on the card, in whatever way it was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from striprtf.striprtf import rtf_to_text

from erpscreen.appliance.system.recovery_key import plain_code
from erpscreen.i18n import N_

DEFAULT_NAME = "erpscreen"
# Notepad can add a second ending, and TextEdit can save rich text. Such a file is the owner's, so
# it comes before the one that the image had.
_FILES = ("erpscreen.txt.txt", "erpscreen.txt.rtf", "erpscreen.rtf", "erpscreen", "erpscreen.txt")
_MAX_BYTES = 1 << 20
# What editors put in place of what was typed.
_AS_TYPED = str.maketrans(
    {
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u201c\u201d", '"'),
        **dict.fromkeys("\u2010\u2011\u2013", "-"),
        **dict.fromkeys("\u00a0\u202f", " "),
        **dict.fromkeys("\ufeff\u200b\x00\x1a", ""),
        "\u2014": "--",
        "\u2026": "...",
    }
)
_KEYS = {"wifipassword": "password", "password": "password", "setupcode": "code", "name": "name"}
_NO_PASSWORD = N_(
    "The box's own Wi-Fi is off, as erpscreen.txt on the card has no Wi-Fi password of 8 to 63 "
    "English letters, digits and punctuation."
)
_BAD_NAME = N_(
    "The name in erpscreen.txt on the card is ignored; use up to 32 English letters, digits and "
    "hyphens."
)
NO_CODE = N_(
    "There is no set-up code of at least 8 letters or digits in erpscreen.txt on the card. Switch "
    "the box off, put its card into a computer, and write one there."
)


@dataclass(frozen=True)
class CardFile:
    wifi_password: str = ""
    setup_code: str = ""
    """As `plain_code` gives it. Like the password, it is empty if it cannot be used."""
    name: str = DEFAULT_NAME
    problems: tuple[str, ...] = ()


def read_card_file(folder: Path) -> CardFile:
    values: dict[str, str] = {}
    present = {path.name.lower(): path for path in folder.iterdir() if path.is_file()}
    for name in filter(present.__contains__, _FILES):
        with present[name].open("rb") as file:
            values = _values(_decode(file.read(_MAX_BYTES))) | values
    password, code = values.get("password", ""), plain_code(values.get("code", ""))
    name, problems = values.get("name", DEFAULT_NAME).lower(), []
    if not re.fullmatch("[ -~]{8,63}", password):
        password = ""
        problems.append(_NO_PASSWORD)
    if not re.fullmatch("[a-z0-9]([a-z0-9-]{0,30}[a-z0-9])?", name):
        name = DEFAULT_NAME
        problems.append(_BAD_NAME)
    return CardFile(
        password, code if len(code) >= 8 and code.isascii() else "", name, tuple(problems)
    )


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if content.startswith(b"{\\rtf"):
        text: str = rtf_to_text(content.decode("latin-1"), errors="replace")  # type: ignore[no-untyped-call]
        return text
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _values(text: str) -> dict[str, str]:
    """Return the settings that are filled in. Of two lines for one setting, the later counts."""
    values = {}
    for line in text.translate(_AS_TYPED).splitlines():
        if match := re.fullmatch(r"([^#=:]+)[=:](.*)", line):
            key, value = _KEYS.get(plain_code(match[1]).lower()), match[2].strip()
            if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
                value = value[1:-1]
            if key and value:
                values[key] = value
    return values
