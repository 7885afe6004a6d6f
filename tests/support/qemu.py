"""The card image under QEMU. The guest has no route out, and its ports are on loopback only."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from support import need
from support.servers import client

U_BOOT = Path("/usr/lib/u-boot/qemu_arm64/u-boot.bin")
CODE, WIFI_PASSWORD = "blue-Heron-42", "waiting room 7"
CARD_BYTES = 8 << 30


class PowerCutError(Exception):
    """Ends whatever was waiting for a box that has been switched off."""


def wait_for(condition, seconds=600, every_s=0.5):
    """Return the condition's first true value. A box that does not answer yet is asked again."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.TransportError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every_s)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Fat:
    """A FAT file system in a file, as a laptop would read and write it."""

    def __init__(self, path, offset=""):
        self.path, self._image = path, f"{path}{offset}"

    @classmethod
    def stick(cls, path, megabytes=1500):
        subprocess.run(
            [need("mkfs.vfat"), "-C", "-F", "32", path, str(megabytes << 10)],
            check=True,
            capture_output=True,
        )
        return cls(path)

    def write(self, name, content):
        source = content if isinstance(content, Path) else "-"
        given = None if isinstance(content, Path) else content
        command = [need("mcopy"), "-o", "-i", self._image, source, f"::{name}"]
        subprocess.run(command, input=given, check=True)

    def read(self, name):
        return subprocess.check_output([need("mtype"), "-i", self._image, f"::{name}"])

    def names(self, folder=""):
        said = subprocess.check_output([need("mdir"), "-b", "-i", self._image, f"::{folder}"])
        return [line.rsplit("/", 1)[1] for line in said.decode().splitlines()]


class Box:
    """A new card in a machine with 1 GB. Switching it off is a power cut."""

    def __init__(self, image, folder, *, cores=2, ssh=False):
        folder.mkdir(exist_ok=True)
        self.folder, self.card, self.cores = folder, folder / "card.img", cores
        subprocess.run(["cp", "--sparse=always", image, self.card], check=True)
        with self.card.open("r+b") as card:
            card.truncate(CARD_BYTES)
        self.boot = Fat(self.card, "@@8M")
        self.write_card_file(CODE)
        if ssh:
            keygen = [need("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", folder / "id"]
            subprocess.run(keygen, check=True)
            self.boot.write("authorized_keys", folder / "id.pub")
        self.ports = {443: free_port(), 22: free_port()}
        self.url = f"https://127.0.0.1:{self.ports[443]}"
        self._process, self._plugs = None, 0

    def write_card_file(self, code):
        """Fill in the image's own file, and save it as Notepad's "Unicode" does."""
        text = self.boot.read("erpscreen.txt").decode("utf-16" if code != CODE else "ascii")
        text = text.replace("password = \r", f"password = {WIFI_PASSWORD}\r")
        text = text.replace("code = \r", f"code = {code}\r").replace(CODE, code)
        self.boot.write("erpscreen.txt", text.encode("utf-16"))

    def switch_on(self, *options):
        self._sockets = Path(tempfile.mkdtemp())
        forwards = "".join(f",hostfwd=tcp:127.0.0.1:{h}-:{g}" for g, h in self.ports.items())
        command = [
            *(need("qemu-system-aarch64"), "-M", "virt", "-cpu", "cortex-a72", "-m", "1024"),
            *("-smp", str(self.cores), "-bios", U_BOOT, "-display", "none", "-nodefaults"),
            *(
                "-chardev",
                f"file,id=log,path={self.folder}/console,append=on",
                "-serial",
                "chardev:log",
            ),
            *("-qmp", f"unix:{self._sockets}/qmp,server,nowait"),
            *("-drive", f"if=none,id=card,format=raw,cache=unsafe,file={self.card}"),
            *("-device", "virtio-blk-pci,drive=card", "-device", "virtio-rng-pci"),
            *("-netdev", f"user,id=lan,restrict=on,ipv6=off{forwards}"),
            *("-device", "virtio-net-pci,netdev=lan,romfile=", "-device", "qemu-xhci,p2=8,p3=8"),
            *options,
        ]
        self._process, self.switched_on_s = subprocess.Popen(command), time.monotonic()
        wait_for((self._sockets / "qmp").exists, every_s=0.05)
        # Whenever QEMU's main thread has to wait, the clock of its sound adapter stands still.
        with suppress(PermissionError):
            policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(self._process.pid, policy, os.sched_param(10))
        return self

    def switch_off(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            shutil.rmtree(self._sockets, ignore_errors=True)

    @property
    def is_on(self):
        return self._process.poll() is None

    def require_power(self):
        if not self.is_on:
            raise PowerCutError

    def wait_for_page(self):
        """Return the seconds from power to the first page."""
        with client(self.url) as browser:
            wait_for(lambda: browser.get("/", timeout=5, follow_redirects=True).is_success)
        return time.monotonic() - self.switched_on_s

    def slots_started(self):
        lines = (self.folder / "console").read_text(errors="replace").splitlines()
        return [
            line.split("starting slot ")[1].strip() for line in lines if "starting slot" in line
        ]

    def qmp(self, command, **arguments):
        with socket.socket(socket.AF_UNIX) as monitor, monitor.makefile("rw") as file:
            monitor.connect(str(self._sockets / "qmp"))
            for each in (
                {"execute": "qmp_capabilities"},
                {"execute": command, "arguments": arguments},
            ):
                print(json.dumps(each), file=file, flush=True)
                while not {"return", "error"} & (answer := json.loads(file.readline())).keys():
                    pass
            assert "error" not in answer, answer

    def plug(self, name, driver, **properties):
        self.qmp("device_add", id=name, driver=driver, **properties)

    def unplug(self, name):
        self.qmp("device_del", id=name)

    def plug_stick(self, stick):
        self._plugs += 1
        node, file = f"stick{self._plugs}", {"driver": "file", "filename": str(stick.path)}
        self.qmp(
            "blockdev-add",
            **{"node-name": node, "driver": "raw", "file": file | {"locking": "off"}},
        )
        self.plug("stick", "usb-storage", drive=node, removable=True)

    def ssh(self, script):
        command = [
            *(need("ssh"), "-F", "none", "-i", self.folder / "id", "-p", str(self.ports[22]), "-q"),
            *("-o", "StrictHostKeyChecking=no", "-o", f"UserKnownHostsFile={self.folder}/hosts"),
            *("-o", "BatchMode=yes", "root@127.0.0.1", script),
        ]
        return subprocess.run(command, capture_output=True, text=True, timeout=600).stdout

    def card_holds(self, *texts):
        patterns = [word for text in texts for word in ("-e", text)]
        return (
            subprocess.run(["env", "LC_ALL=C", "grep", "-qzF", *patterns, self.card]).returncode
            == 0
        )
