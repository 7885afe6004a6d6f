import subprocess
import sys

import pytest

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr, tr, translated, use_language
from erpscreen.i18n.languages import Languages, current_code, template, translation_notice
from support import ROOT

FRENCH = (
    'msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\n"\n\n'
    'msgid "English"\nmsgstr "Fran\xe7ais"\n\n'
    'msgid "Beep {number}"\nmsgstr "Bip n\xb0 {number}"\n\n'
    '#, fuzzy\nmsgid "Pause"\nmsgstr "Guess"\n'
)


def test_every_message_has_a_spanish_translation():
    """After changing a sentence, run `make messages`, and translate what it lists."""
    command = [sys.executable, ROOT / "tools" / "messages.py", "--check"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "content",
    [
        FRENCH.encode(),
        FRENCH.replace("\n", "\r\n").encode("utf-8-sig"),
        FRENCH.encode("utf-16"),
        FRENCH.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    ],
    ids=["utf-8", "windows", "utf-16", "latin-1"],
)
def test_a_clinic_adds_a_language_with_one_file(tmp_path, content):
    languages, made_elsewhere = Languages(tmp_path), lazy_tr("Beep {number}", number=3)
    languages.add("fr.po", content)
    assert languages.names()["fr"] == "Fran\xe7ais"
    with use_language(languages.load("fr")):
        assert (translated(made_elsewhere), tr("Pause"), current_code()) == (
            "Bip n\xb0 3",
            "Pause",
            "fr",
        )
        assert "not been clinically reviewed" in translation_notice()
    assert (made_elsewhere, translation_notice()) == ("Beep 3", "")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("fr.po", FRENCH.replace("n\xb0 {number}", "{nombre}").encode(), "in braces"),
        ("fr.po", FRENCH.replace("n\xb0 {number}", "{number.real}").encode(), "in braces"),
        ("fr.po", FRENCH.replace("n\xb0 {number}", "{number").encode(), "in braces"),
        ("fr.po", FRENCH.encode("cp1252"), "save it as UTF-8"),
        ("fr.po", FRENCH.encode() + b"Pause = Repos", "at line 13"),
        ("fr.po", None, "translates nothing"),
        ("template.po", FRENCH.encode(), "rename it"),
        ("../fr.po", FRENCH.encode(), "rename it"),
    ],
)
def test_a_bad_language_file_is_refused_with_its_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        Languages(tmp_path).add(name, content or template().encode())
    assert list(tmp_path.iterdir()) == []
