"""The card image's real server and helper, with LUKS and RAUC imitated. It has no Wi-Fi."""

import socket
import subprocess
import sys
import threading

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.system import helper
from erpscreen.appliance.system.recovery_key import new_recovery_key, plain_code
from support.qemu import CODE, free_port, wait_for
from support.servers import client

SERVER = """
import sys; from pathlib import Path
from erpscreen.appliance.simulation.rig import Rig
from erpscreen.appliance.system.client import Helper
from erpscreen.appliance.web.server import Address, serve
here = Path(sys.argv[1])
helper = Helper(here / "socket", here)
serve(here / "data", Rig(speed=20), Address(port=int(sys.argv[2])), print, helper=helper)
"""


class ImitatedLuks:
    is_set_up = is_open = False
    slots = ()

    def create(self, passphrase):
        self.passphrase, self.key, self.is_open = passphrase, new_recovery_key(), True
        return self.key

    def finish(self):
        self.is_set_up = True

    def check(self, secret):
        if secret != self.passphrase and plain_code(secret) != plain_code(self.key):
            raise DeniedError("That is neither this box's passphrase nor its recovery key.")

    def unlock(self, secret):
        self.check(secret)
        self.is_open = True


class ImitatedSlots:
    is_on_trial = was_kept = has_failed = False

    def install(self, path):
        self.installed = path.read_bytes()


class ImitatedBox:
    def __init__(self, folder, patch):
        self.folder, self.luks, self.slots, self.commands = (
            folder,
            ImitatedLuks(),
            ImitatedSlots(),
            [],
        )
        self.url, self._process = f"http://127.0.0.1:{free_port()}", None
        (folder / "data").mkdir()
        replaced = {
            "CARD": folder,
            "DATA": folder / "data",
            "STATE": folder,
            "_USED_CODE": folder / "used",
            "EncryptedData": lambda: self.luks,
            "Slots": lambda: self.slots,
            "run": lambda *command: self.commands.append(command[-1]) or "",
            "system_logs": lambda: "",
        }
        for name, value in replaced.items():
            patch.setattr(helper, name, value)
        patch.setattr(socket, "sethostname", lambda name: None)
        self._listener = socket.create_server(str(folder / "socket"), family=socket.AF_UNIX)
        answer = lambda request: self._system.answer(request)  # noqa: E731
        threading.Thread(target=helper.serve, args=(self._listener, answer), daemon=True).start()

    def switch_on(self, code=CODE, more=""):
        self._switch_off()
        (self.folder / "erpscreen.txt").write_text(f"Set-up code = {code}\n{more}")
        self._system, self.luks.is_open = helper.System(), False
        command = [sys.executable, "-c", SERVER, self.folder, self.url.rsplit(":", 1)[1]]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        with client(self.url) as browser:
            wait_for(lambda: browser.get("/healthz").is_success, 120, 0.1)

    def _switch_off(self):
        if self._process:
            self._process.terminate()
            assert self._process.wait(60) == 0

    def close(self):
        self._switch_off()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
