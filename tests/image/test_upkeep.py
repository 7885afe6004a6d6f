"""Keys, sticks, Wi-Fi, updates, and an earlier release's backup."""

import os
import re
import shutil
import subprocess

import pytest

from support import DATA, ROOT, need
from support.owner import (
    PASSPHRASE,
    done,
    encrypt,
    finished_job,
    set_up,
    unlock,
    wait_until_open,
)
from support.qemu import CODE, WIFI_PASSWORD, Fat, wait_for
from support.servers import PASSWORD, client, sign_in

YOUNG = {"code": "SIM-YOUNG", "age": 30, "consent": True}


def restart(box):
    box.switch_off()
    box.switch_on().wait_for_page()


def plugged_in(box, browser, stick):
    box.plug_stick(stick)
    return wait_for(lambda: re.search(r'"(/media/usb-\w+)"', browser.get("/admin/box").text))[1]


def test_keys_sticks_and_a_forgotten_administrator(new_box, tmp_path):
    box, stick = new_box(cores=1).switch_on(), Fat.stick(tmp_path / "stick")
    box.wait_for_page()
    with client(box.url) as browser:
        wrong = {"code": "guessed-it", "passphrase": PASSPHRASE, "again": PASSPHRASE}
        assert browser.post("/api/encrypt", json=wrong).status_code == 403
        old_key = set_up(browser)
        assert float(browser.get("/api/status").json()["storage"]["detail"].split()[0]) > 4.5
        assert box.ssh("echo in") == ""
        done(browser.post("/api/visits", json=YOUNG))
        path = plugged_in(box, browser, stick)
        done(browser.put("/api/admin/usb-key", json={"secret": PASSPHRASE, "stick": path}))
        done(browser.post("/api/admin/stick-backups", json={"stick": path}))
        assert finished_job(browser)["has_succeeded"]
        key = done(browser.post("/api/admin/recovery-key", json={"secret": PASSPHRASE})).json()[
            "recovery_key"
        ]
        change = {
            "secret": key,
            "passphrase": "another four words here",
            "again": "another four words here",
        }
        done(browser.put("/api/admin/passphrase", json=change))
        owner = {"code": CODE, "recovery_key": key, "name": "new", "password": PASSWORD}
        assert "has been used" in browser.post("/api/setup", json=owner).text

        box.switch_off()
        box.write_card_file("a-new-code-9")
        box.switch_on().wait_for_page()
        for secret in (PASSPHRASE, old_key):
            assert browser.post("/api/unlock", json={"secret": secret}).status_code == 403
        box.plug_stick(stick)
        wait_until_open(browser)
        owner["code"] = "A NEW CODE 9"
        assert browser.post("/api/setup", json=owner | {"recovery_key": old_key}).status_code == 403
        done(browser.post("/api/setup", json=owner))
        assert browser.post("/api/setup", json=owner).status_code == 409
        sign_in(browser, "new")
        done(browser.put("/api/admin/clock", json={"now": "2031-05-06T09:00:00Z"}))
        wait_for(
            lambda: any(
                "2031-05-06.zip.gpg" in name and name[0] != "."
                for name in stick.names("erpscreen-backups")
            )
        )
        finished_job(browser)

        done(browser.delete("/api/admin/visits/1"))
        first = min(stick.names("erpscreen-backups"))
        source = {"stick": f"{path}/erpscreen-backups/{first}", "passphrase": PASSPHRASE}
        done(browser.post("/api/admin/restore", json=source))
        wait_for(lambda: browser.get("/api/visits", timeout=20).status_code == 401, 200, 3)
        assert "SIM-YOUNG, visit 1" in finished_job(sign_in(browser, "new"))["notices"]


def test_release_2s_backup_restores_onto_a_new_card(new_box):
    backup = DATA.parent / "release-2" / "backup.zip"
    if not backup.exists():
        pytest.skip("release 2's data is absent; see docs/development.md")
    box = new_box().switch_on()
    box.wait_for_page()
    with client(box.url) as browser:
        encrypt(browser)
        done(browser.put("/api/admin/restore?name=backup.zip", content=backup.read_bytes()))
        done(browser.post("/api/admin/restore", json={}))
        wait_until_open(browser)
        done(browser.post("/api/login", json={"name": "admin", "password": "test-password-1"}))
        visits = [done(browser.get(f"/api/visits/{number}")).json() for number in range(1, 6)]
        assert [visit["result"]["outcome"] for visit in visits[1:4:2]] == ["refer", "no_result"]
        assert done(browser.get("/api/visits/2/report.pdf")).content.startswith(b"%PDF")


# The guest gets three simulated radios: the box's, a tablet's, and the clinic's router's.
RADIOS = rf"""
mkdir -p /run/systemd/network; cd /run/systemd/network
modprobe mac80211_hwsim radios=3
printf '[Match]\nName=wlan1\n[Network]\nDHCP=ipv4\n' >tablet.network
printf '[Match]\nName=wlan2\n[Network]\nAddress=192.168.7.1/24\nDHCPServer=yes\n' >router.network
networkctl reload
printf 'network={{\nssid="erpscreen"\npsk="{WIFI_PASSWORD}"\n}}\n' >/tmp/tablet
printf 'network={{\nssid="Clínica 1"\npsk="router secret"\n' >/tmp/router
printf 'mode=2\nfrequency=2412\nkey_mgmt=WPA-PSK\nproto=RSN\n}}\n' >>/tmp/router
systemd-run --unit tablet wpa_supplicant -i wlan1 -c /tmp/tablet
systemd-run --unit router wpa_supplicant -i wlan2 -c /tmp/router
"""


def test_its_own_wifi_the_clinics_and_back(new_box):
    box = new_box(ssh=True).switch_on()
    box.wait_for_page()
    fingerprint = box.ssh("erpscreen address").split("to trust is ")[1].splitlines()[0]
    assert fingerprint.encode() in box.boot.read("status.txt")
    box.ssh(RADIOS)

    def address(radio):
        return box.ssh(f"ip -4 -oneline address show {radio}")

    def says(text):
        return wait_for(lambda: text in " ".join(browser.get("/admin/box").text.split()), 200, 2)

    wait_for(lambda: "10.42.0." in address("wlan1"), 200, 2)
    with client(box.url) as browser:
        set_up(browser)
        done(
            browser.put(
                "/api/admin/wifi", json={"network": "Clínica 1", "password": "wrong secret"}
            )
        )
        says("could not stay on Clínica 1")
        says("offers its own Wi-Fi")
        wait_for(lambda: "10.42.0.1/" in address("wlan0"), 60)
        done(
            browser.put(
                "/api/admin/wifi", json={"network": "Clínica 1", "password": "router secret"}
            )
        )
        says("leaves it unless you keep it")
        done(browser.post("/api/admin/wifi"))
        assert "192.168.7." in address("wlan0")
        assert "10.42.0.1/" not in address("wlan0")
        box.ssh("systemctl stop router")
        says("offers its own Wi-Fi")
    assert "rpi_volt" not in box.ssh("cat /sys/class/hwmon/*/name")
    assert box.ssh("modprobe raspberrypi-hwmon && echo loaded") == "loaded\n"
    assert " ro," in box.ssh("grep ' / ' /proc/mounts")


def signed(folder, name, keys, *changes):
    """Return an update whose system is the image's, after some commands for debugfs."""
    system = folder / "system.img"
    shutil.copy(ROOT / "build/image/parts/system.img", system)
    for change in changes:
        subprocess.run(
            [need("debugfs"), "-w", "-R", change, system], check=True, capture_output=True
        )
    subprocess.run(
        [ROOT / "deploy/image/update.sh", system, "test", keys, folder / name], check=True
    )
    system.unlink()
    return folder / name


def test_only_a_signed_update_that_works_is_kept(new_box, update, tmp_path):
    box, keys = new_box().switch_on(), os.environ["ERPSCREEN_UPDATE_KEYS"]
    stick, content = Fat.stick(tmp_path / "stick", 2000), update.read_bytes()
    middle, signature_bytes = len(content) // 9, int.from_bytes(content[-8:]) + 8
    stick.write(
        "altered.raucb", content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    )
    stick.write("unsigned.raucb", content[:-signature_bytes])
    (tmp_path / "small.img").write_bytes(os.urandom(1 << 20))
    openssl = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=other -keyout key.pem -out certificate.pem"
    subprocess.run(openssl.split(), cwd=tmp_path, check=True, capture_output=True)
    script = ROOT / "deploy/image/update.sh"
    subprocess.run([script, tmp_path / "small.img", "x", tmp_path, tmp_path / "x"], check=True)
    stick.write("foreign.raucb", tmp_path / "x")
    stick.write("unbootable.raucb", signed(tmp_path, "x", keys, "rm /usr/lib/systemd/systemd"))
    model = "/opt/erpscreen/current/lib/python3.11/site-packages/erpscreen_models/default.bundle"
    stick.write("broken.raucb", signed(tmp_path, "x", keys, f"rm {model}"))
    box.wait_for_page()

    with client(box.url) as browser:

        def install(name):
            done(browser.post("/api/admin/update", json={"stick": f"{path}/{name}.raucb"}))

        def after_starts(count):
            wait_for(lambda: len(box.slots_started()) == count, 900)
            box.wait_for_page()
            return box.slots_started()[-2:]

        set_up(browser)
        done(browser.post("/api/visits", json=YOUNG))
        before, path = browser.get("/api/visits/1").json(), plugged_in(box, browser, stick)
        waiting = done(
            browser.post(
                "/api/visits", json=YOUNG | {"code": "SIM-2", "age": 70, "without_sounds": True}
            )
        )
        refused = browser.post("/api/admin/update", json={"stick": f"{path}/broken.raucb"})
        assert (waiting.json()["live"], refused.status_code) == (True, 409)
        done(browser.post("/api/visits/live/commands", json={"action": "abort"}))
        wait_for(lambda: browser.get("/api/visits/live").json() is None)

        for name in ("unsigned", "foreign", "altered"):
            install(name)
            assert "was refused" in finished_job(browser)["notices"][0]
            done(browser.delete("/api/admin/job"))
        for name, starts in (("unbootable", 3), ("broken", 5)):
            install(name)
            assert "update is being installed" in browser.post("/api/visits", json=YOUNG).text
            assert after_starts(starts) == ["b erpscreen.trial", "a"]
            assert "has gone back" in " ".join(browser.get("/").text.split())
            assert unlock(browser).get("/api/visits/1").json() == before

        done(browser.put("/api/admin/update?name=good.raucb", content=content, timeout=900))
        done(browser.post("/api/admin/update", json={}))
        assert after_starts(6) == ["a", "b erpscreen.trial"]
        assert unlock(browser).get("/api/visits/1").json() == before
        assert "and is kept" in " ".join(browser.get("/admin/box").text.split())
        restart(box)
        assert box.slots_started()[-1] == "b"
        assert "has gone back" not in " ".join(browser.get("/").text.split())
