"""The card image's pages. `make test-image` meets the real LUKS, RAUC and radio."""

import socket
from contextlib import closing

import pytest

from erpscreen.appliance.web.accounts import setup_code
from support import need
from support.imitated_box import ImitatedBox
from support.owner import PASSPHRASE, done, finished_job, set_up, take_csrf_token, wait_until_open
from support.qemu import CODE, wait_for
from support.servers import PASSWORD, client, command_served, sign_in
from support.tablet import MARKUP, Tablet

YOUNG = {"code": "SECRET-77", "age": 30, "consent": True}


@pytest.fixture
def box(tmp_path_factory, monkeypatch):
    need("gpg")
    with closing(ImitatedBox(tmp_path_factory.mktemp("box"), monkeypatch)) as box:
        box.switch_on()
        yield box


def test_the_first_start_in_a_browser_with_an_owners_mistakes(box, chromium, pictures):
    owner = Tablet(chromium, box.url, 375, pictures)

    def looks_right(text):
        owner.sees(text)
        assert owner.examine(f"image-{len(text)}") == []

    owner.page.goto("/worklist")
    looks_right("own Wi-Fi is off")
    owner.tap("New clinic")
    owner.fill(code="not the code", passphrase=PASSPHRASE, again=f"{PASSPHRASE}s")
    owner.tap("Encrypt the card")
    owner.sees("the two differ")
    owner.fill(again=PASSPHRASE)
    owner.tap("Encrypt the card")
    looks_right("not the set-up code in")
    owner.fill(code=CODE.lower())
    owner.tap("Encrypt the card")
    owner.fill(key_ending="0000")
    owner.tap("I have kept it")
    looks_right("not how the recovery key ends")
    with client(box.url) as stranger:
        assert box.luks.key not in stranger.get("/?restore=no").text
        assert stranger.post("/api/admin/new-clinic", json={}).status_code == 401
    owner.fill(key_ending=box.luks.key[-4:].lower())
    owner.tap("I have kept it")
    owner.fill(name=MARKUP, password=PASSWORD, password_again="a slip")
    owner.tap("Create")
    owner.sees("two passwords differ")
    owner.fill(password_again=PASSWORD)
    assert not box.luks.is_set_up
    owner.tap("Create")
    owner.sees("Forgotten your password?")
    owner.fill(name=MARKUP, password=PASSWORD)
    owner.page.get_by_role("button", name="Sign in").click()
    owner.sees("Check the amplifier")
    owner.page.goto("/admin/box?language=es")
    looks_right("Copias de seguridad")
    owner.tap("Apagar")
    owner.sees("Espere medio minuto")
    assert box.commands == ["poweroff"]
    owner.context.close()


def test_a_card_without_a_set_up_code_offers_nothing_that_would_fail(box):
    box.switch_on(code="")
    with client(box.url) as browser:
        for path in ("/", "/?restore=no", "/?restore=yes"):
            page = browser.get(path).text
            assert "There is no set-up code" in page
            assert "New clinic" not in page
            assert "Encrypt the card" not in page


def test_locked_damaged_restored_and_updated(box):
    with client(box.url) as browser:
        key = set_up(browser)
        done(browser.post("/api/visits", json=YOUNG))
        assert browser.get("/api/admin/backup.zip").status_code == 409
        backup = done(browser.get("/api/admin/backup.zip.gpg")).content
        assert b"SECRET-77" not in backup + done(browser.get("/api/admin/support.txt")).content

        box.switch_on("a new code 1")
        again = {"code": "a new code 1", "passphrase": PASSPHRASE, "again": PASSPHRASE}
        for path in ("/api/visits/1", "/api/admin/job"):
            assert browser.get(path).status_code == 401
        assert browser.post("/api/unlock", json={"secret": "a guess"}).status_code == 403
        assert browser.post("/api/encrypt", json=again).status_code == 409
        for path in (box.folder / "data").glob("erpscreen.sqlite*"):
            path.write_bytes(b"worn out" * 999)
        done(browser.post("/api/unlock", json={"secret": key.lower()}))
        wait_for(lambda: "cannot be opened" in browser.get("/").text, every_s=0.1)
        done(browser.post("/api/unlock", json={"secret": PASSPHRASE}))
        take_csrf_token(browser)
        for content in (backup[:-9], backup):
            done(browser.put("/api/admin/restore?name=b.gpg", content=content))
            done(browser.post("/api/admin/restore", json={}))
            if content != backup:
                assert "not a whole" in finished_job(browser)["notices"][0]
        wait_until_open(browser)

        owner = {"code": "a new code 1", "name": "new", "password": PASSWORD}
        assert (
            browser.post("/api/setup", json=owner | {"recovery_key": PASSPHRASE}).status_code == 403
        )
        done(browser.post("/api/setup", json=owner | {"recovery_key": key}))
        assert (
            "has been used" in browser.post("/api/setup", json=owner | {"recovery_key": key}).text
        )
        assert "cannot know what" in finished_job(sign_in(browser, "admin"))["notices"][1]

        done(browser.delete("/api/admin/visits/1"))
        done(browser.put("/api/admin/restore?name=b.gpg", content=backup))
        done(browser.post("/api/admin/restore", json={}))
        wait_for(lambda: browser.get("/api/visits").status_code == 401, every_s=0.1)
        assert "SECRET-77, visit 1" in finished_job(sign_in(browser, "new"))["notices"]
        done(browser.delete("/api/admin/replaced-data"))
        assert not list((box.folder / "data").glob("replaced-*"))

        done(browser.put("/api/admin/update?name=new.raucb", content=b"an update"))
        done(browser.post("/api/visits", json=YOUNG | {"code": "SIM-2", "age": 70}))
        for path in ("/api/admin/update", "/api/shut-down", "/api/admin/restore"):
            assert "under way" in browser.post(path, json={}).text
        done(browser.post("/api/visits/live/commands", json={"action": "abort"}))
        wait_for(lambda: browser.post("/api/admin/update", json={}).is_success, every_s=0.1)
        finished_job(browser)
        assert (box.slots.installed, box.commands) == (b"an update", ["reboot"])
        assert "update is being installed" in browser.post("/api/visits", json=YOUNG).text


def test_a_connection_that_is_still_starting_is_not_left_hanging_by_a_restore(tmp_path):
    command = ("serve", "--tls", "--port", 0, "--data", tmp_path / "data")
    with command_served(*command) as server, client(server.url) as browser:
        sign_in(browser, "admin", setup_code(tmp_path / "data"))
        backup = browser.get("/api/admin/backup.zip").content
        done(browser.put("/api/admin/restore?name=b.zip", content=backup))
        with socket.create_connection(("127.0.0.1", browser.base_url.port), 30) as starting:
            done(browser.post("/api/admin/restore", json={}))
            assert starting.recv(1) == b""
        assert browser.get("/api/visits").status_code == 401
