"""What .ci/live-systemd runs inside its container, as a user of the installed service."""

import json
import re
import ssl
import subprocess
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

ADDRESS = "192.168.50.2"  # the container's own, which the certificate must name
ACCOUNT = {"name": "admin", "password": "only for this test"}
PATIENT = {"code": "SIM-1", "age": 70, "consent": True}


def shell(command: str) -> str:
    return subprocess.check_output(command, shell=True, text=True).strip()


def unit(name: str) -> str:
    return shell(f"systemctl show --value -p {name} erpscreen")


def until(is_done: Callable[[], object]) -> None:
    for _ in range(3000):
        if is_done():
            return
        time.sleep(0.1)
    raise TimeoutError


class Tablet:
    """It trusts only the certificate that port 80 offers."""

    def __init__(self) -> None:
        offered = urllib.request.urlopen(f"http://{ADDRESS}/trust/erpscreen.crt").read()
        context = ssl.create_default_context(cadata=offered)
        context.set_alpn_protocols(["http/1.1"])
        self.opener = urllib.request.build_opener(
            urllib.request.HTTPSHandler(context=context), urllib.request.HTTPCookieProcessor()
        )
        self.headers = {"Content-Type": "application/json"}

    def ask(self, path: str, body: object = None) -> Any:
        content = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"https://{ADDRESS}{path}", content, self.headers)
        answer = json.loads(self.opener.open(request).read() or "null")
        if isinstance(answer, dict) and "csrf_token" in answer:
            self.headers["X-CSRF-Token"] = answer["csrf_token"]
        return answer

    def go_on(self) -> Any:
        live = self.ask("/api/visits/live")
        for action in {"start", "resume", "continue"} & set(live["actions"] if live else ()):
            self.ask("/api/visits/live/commands", {"action": action})
            time.sleep(0.3)
        return live


nurse = Tablet()
assert nurse.opener.open(f"http://{ADDRESS}/login").url == f"https://{ADDRESS}/setup"
print("Without hardware:", nurse.ask("/api/status")["audio"]["detail"])

status = Path(f"/proc/{unit('MainPID')}/status").read_text()
assert re.search(r"NoNewPrivs:\s+1\nSeccomp:\s+2", status)
assert re.search(r"CapBnd:\s+0+400\n", status)
mounts = shell(f"findmnt --task {unit('MainPID')} -n -o OPTIONS /")
assert mounts.splitlines()[-1].startswith("ro,"), mounts
print("The sandbox is on: a system call filter, one capability, and a read-only root.")

command = re.search(r"^ExecStart=.*", shell("systemctl cat erpscreen"), re.M)
assert command
override = Path("/etc/systemd/system/erpscreen.service.d/emulate.conf")
override.parent.mkdir()
override.write_text(f"[Service]\nExecStart=\n{command[0]} --emulate --speed 30\n")
shell("systemctl daemon-reload && systemctl restart erpscreen")

nurse.ask(
    "/api/setup", ACCOUNT | {"code": Path("/var/lib/erpscreen/setup-code").read_text().strip()}
)
nurse.ask("/api/visits", PATIENT)
until(lambda: nurse.go_on() is None)
first = nurse.ask("/api/visits/1")
assert first["result"]["score"] is not None
print("A SIMULATED visit gave", first["result"]["outcome"])

nurse.ask("/api/visits", PATIENT | {"protocol": "rest-only"})
until(lambda: (live := nurse.go_on())["step"] == "rest" and live["share_done"] > 0.3)
killed_s = time.monotonic()
shell("systemctl kill --signal=KILL erpscreen")
until(lambda: unit("NRestarts") == "1" and unit("ActiveState") == "active")
print(f"Killed during a visit, and back after {time.monotonic() - killed_s:.0f} s.")

nurse.ask("/api/login", ACCOUNT)
second = nurse.ask("/api/visits/2")
assert second["visit"]["status"] == "interrupted"
assert second["result"]["rest"]["recorded_s"] >= 85
assert nurse.ask("/api/visits/1") == first
print(f"It kept {second['result']['rest']['recorded_s']:.0f} s of that rest.")

time.sleep(65)
assert (unit("NRestarts"), unit("ActiveState")) == ("1", "active"), "the watchdog went unfed"
shell("systemctl stop erpscreen")
assert unit("Result") == "success"
