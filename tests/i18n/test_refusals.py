"""What a nurse is told of a bad file or a bad form is in the nurse's language."""

import html
import re
import runpy

import pytest

from erpscreen.appliance.web.i18n import COOKIE
from support import ROOT
from support.servers import client, served

ENGLISH = re.compile(r"\b(the|is|it|its|and|or|of|not|with|give|file|should|rate)\b|--", re.I)
UNTIMED = b"Fz,Cz\n" + b"1.5,2.5\n3.5,1.5\n" * 200


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with served(tmp_path_factory.mktemp("data")) as (device, url), client(url) as browser:
        device.accounts.save_user("admin", "administrator", "correct horse battery")
        token = device.accounts.open_session("admin", device.accounts.users()["admin"])
        browser.cookies.update({"erpscreen_session": token, COOKIE: "es"})
        browser.headers["X-CSRF-Token"] = re.search(
            r'csrf[^>]*content="([^"]+)', browser.get("/upload").text
        )[1]
        yield browser


def uploaded(browser, name, content):
    upload = browser.post("/api/uploads").json()["upload"]
    browser.put(f"/api/uploads/{upload}", params={"name": name}, content=content).raise_for_status()
    return upload


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("{name} {0.real}.edf", b"0".ljust(256), "cabecera dañada (número de señales"),
        ("a.trc", bytes(range(256)), "parece un registro de Micromed"),
        ("a.xdf", b"XDF:\x07" + bytes(9), "a.xdf no "),
    ],
    ids=["braces", "unsupported", "library"],
)
def test_a_bad_upload_is_refused_in_spanish(browser, name, content, expected):
    answer = browser.post(f"/api/uploads/{uploaded(browser, name, content)}/reading", json={})
    detail = answer.json()["detail"]
    assert detail.startswith(name)
    assert expected in detail
    assert not ENGLISH.search(detail)


def test_the_review_page_names_its_control_for_a_flag(browser):
    page = html.unescape(browser.get(f"/upload/{uploaded(browser, 'a.csv', UNTIMED)}").text)
    problem = re.search(r"a\.csv no tiene columna de tiempo[^<]*", page)[0]
    assert "con \u201cMuestreo, en Hz" in problem
    assert not ENGLISH.search(problem)


@pytest.mark.parametrize(
    "given",
    [{"mains_hz": 55}, {"sound_delay_ms": -1}, {"full_scale_db": "x"}, {"port": "x"}, {"hue": 1}],
    ids=str,
)
def test_a_bad_form_is_refused_in_spanish(browser, given):
    answer = browser.put("/api/admin/settings", json=given)
    assert answer.status_code == 422
    detail = answer.json()["detail"]
    assert not ENGLISH.search(detail)
    assert not re.match("Mains|Sound|Full|Serial|Hue", detail)


def test_the_extractor_finds_plurals_and_reports_what_cannot_be_translated(tmp_path):
    """`test_every_message_has_a_spanish_translation` runs it on the whole product."""
    tool, faults = runpy.run_path(str(ROOT / "tools" / "messages.py")), []
    tool["ON_THE_PAGE"].append(tmp_path)
    (tmp_path / "a.html").write_text('{{ ntr("One", "{count}", n) }}')
    (tmp_path / "a.py").write_text(
        'InputError(f"{name} is bad.")\nDeviceError("No " + name)\ntr(f"{name}")\n'
        'InputError(lazy_ntr("One", "{count}", n))\n'
    )
    found = [
        *tool["from_python"](tmp_path / "a.py", faults),
        *tool["from_template"](tmp_path / "a.html"),
    ]
    assert [(entry.msgid, entry.msgid_plural) for entry in found] == [("One", "{count}")] * 2
    assert re.findall(r"a\.py:(\d)", "".join(faults)) == ["1", "2", "3"]
