import os
import re
import socket
import subprocess
import sys

import pytest

from erpscreen.appliance.equipment.doctor import run_checks
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.rig import Rig, empty_chair
from support import ROOT, need, run_json
from support.servers import command_served

DEPLOY = ROOT / "deploy"


def test_the_installer_refuses_a_32_bit_python_before_it_does_anything(tmp_path):
    (tmp_path / "python").write_text("#!/bin/sh\necho 32\n")
    (tmp_path / "python").chmod(0o755)
    environment = os.environ | {"PYTHON": str(tmp_path / "python")}
    done = subprocess.run([DEPLOY / "install.sh"], env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert "32-bit" in done.stderr


def test_systemd_accepts_the_unit(tmp_path):
    unit = (DEPLOY / "erpscreen.service").read_text()
    (tmp_path / "erpscreen.service").write_text(
        unit.replace("/opt/erpscreen/current/bin/erpscreen", sys.executable)
    )
    command = [need("systemd-analyze"), "verify", tmp_path / "erpscreen.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "erpscreen" in done.stderr) == (0, False), done.stderr


def test_the_server_tells_systemd_that_it_is_ready_and_alive(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0erpscreen-test-{os.getpid()}")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@erpscreen-test-{os.getpid()}")
        with command_served("serve", "--port", 0, "--data", tmp_path):
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]


OFFLINE = """
import re, sys
from support.servers import *
# strace stops a new thread at every call until it has made one that is traced, hence the last.
calls = "trace=connect,sendto,sendmsg,sendmmsg,set_robust_list"
trace = ("strace", "-f", "--seccomp-bpf", "-qq", "-I2", "-e", calls, "-o", sys.argv[2])
options = ("--host", "0.0.0.0", "--port", 8443, "--data", sys.argv[1], "--emulate", "--speed", 1000)
with command_served("serve", *options, prefix=trace) as server, client("https://127.0.0.1:8443") as browser:
    sign_in(browser, "admin", re.search(r"code is (\\S+)", server.said)[1])
    browser.post("/api/visits", json={"code": "SIM-1", "age": 70, "consent": True})
    go_through(browser)
    browser.get("/api/visits/1/report").raise_for_status()
    print(server.url[:5], browser.get("/api/visits/1").json()["result"]["outcome"])
"""


@pytest.mark.long
def test_a_whole_visit_works_with_only_loopback_and_connects_nowhere(tmp_path):
    need("strace")
    inside = f'{need("ip")} link set lo up && exec "$@"'
    command = [
        need("unshare"),
        "--map-root-user",
        "--net",
        "sh",
        "-c",
        inside,
        "sh",
        sys.executable,
    ]
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    printed = subprocess.check_output(
        [*command, "-c", OFFLINE, tmp_path / "data", tmp_path / "trace"],
        env=environment | {"PYTHONPATH": str(ROOT / "tests")},
        text=True,
    )
    assert printed.split() == ["https", "no_referral"]
    trace = (tmp_path / "trace").read_text()
    assert "sendto(" in trace  # its answers, which shows that the trace saw the server
    assert not re.search("AF_INET", trace)


def test_doctor_says_how_to_fix_a_device_with_nothing_plugged_in(tmp_path):
    (found,) = run_json("doctor", "--data", tmp_path / "none")
    checks = {check["name"]: check for check in found["checks"]}
    assert list(checks) == ["amplifier", "audio", "trigger", "button", "model", "disk", "clock"]
    assert (found["ok"], checks["model"]["ok"]) == (False, True)
    assert "connect its USB dongle" in checks["amplifier"]["detail"]
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("trouble", "failing"),
    [
        (None, set()),
        ("no trigger", {"trigger"}),
        ("crosstalk", {"dummy load"}),
        ("loss", {"amplifier"}),
    ],
)
def test_doctor_finds_what_is_wrong_and_only_that(tmp_path, trouble, failing):
    scene = empty_chair()
    scene.conditions = Conditions(trigger_wired=trouble != "no trigger")
    scene.faults.crosstalk_uv, scene.faults.loss = (
        8 * (trouble == "crosstalk"),
        0.04 * (trouble == "loss"),
    )
    rig = Rig(lambda: scene)
    checks = run_checks(tmp_path, rig, tone=False, dummy_load=True)
    rig.close()
    assert {check.name for check in checks if not check.ok} == failing | {"clock"}


def test_the_core_is_the_one_that_passed_the_sanitizers_and_the_pis_processor():
    command = [need("sha256sum"), "--check", "--quiet", ".ci/tested-core.sha256"]
    assert subprocess.run(command, cwd=ROOT).returncode == 0, "run `make test-core`"
