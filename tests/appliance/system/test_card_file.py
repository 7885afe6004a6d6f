import pytest

from erpscreen.appliance.system.card_file import CardFile, read_card_file
from support import ROOT

BLANK = (ROOT / "deploy/image/card/erpscreen.txt").read_text()
FILLED = BLANK.replace("password = \n", "password = it's a=b--c#1\n").replace(
    "code = \n", "code = Blue-Heron 42\n"
)
EXPECTED = CardFile("it's a=b--c#1", "BLUEHERON42")
RTF = "{\\rtf1\\ansi\\ansicpg1252{\\fonttbl\\f0\\fswiss Helvetica;}\n\\f0\\fs24 %s}"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("erpscreen.txt", FILLED.encode()),
        ("ERPSCREEN.TXT", FILLED.replace("\n", "\r\n").encode("utf-8-sig")),
        ("erpscreen.txt", FILLED.replace("\n", "\r").encode()),
        ("erpscreen.txt", FILLED.encode("utf-16")),
        ("erpscreen.txt", FILLED.encode("utf-16-be")),
        ("erpscreen.txt", FILLED.replace("'", "\u2019").replace("--", "\u2014").encode("cp1252")),
        ("erpscreen.txt", FILLED.replace(" = ", "\u00a0=\u00a0").encode()),
        ("erpscreen.txt.txt", FILLED.encode()),
        ("erpscreen.rtf", (RTF % FILLED.replace("\n", "\\\n").replace("'", "\\'92")).encode()),
        (
            "erpscreen.txt",
            "WIFI PASSWORD: \u201cit's a=b--c#1\u201d \nsetup code:blueheron42".encode(),
        ),
    ],
)
def test_however_it_was_saved(tmp_path, name, content):
    if name.lower() != "erpscreen.txt":
        (tmp_path / "erpscreen.txt").write_text(BLANK)
    (tmp_path / name).write_bytes(content)
    assert read_card_file(tmp_path) == EXPECTED


@pytest.mark.parametrize(
    "content", [BLANK, "", "\x00\xff" * 99, "Wi-Fi password = contraseña 1\nSet-up code = 1234"]
)
def test_there_is_no_default_password_or_code(tmp_path, content):
    (tmp_path / "erpscreen.txt").write_text(content)
    card = read_card_file(tmp_path)
    assert (card.wifi_password, card.setup_code) == ("", "")
    assert "Wi-Fi is off" in card.problems[0]


def test_a_name_that_no_network_could_use_is_ignored_and_reported(tmp_path):
    (tmp_path / "erpscreen.txt").write_text(f"{FILLED}Name = Room 2; north")
    card = read_card_file(tmp_path)
    assert (card.name, len(card.problems)) == ("erpscreen", 1)
