"""The card image's helper: the only part of erpscreen that runs as root.

It answers on a socket that only the web server's user can open, and it has no network.
"""

import hashlib
import hmac
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.system import requests
from erpscreen.appliance.system.card_file import NO_CODE, read_card_file
from erpscreen.appliance.system.encryption import EncryptedData, Slot
from erpscreen.appliance.system.logs import system_logs
from erpscreen.appliance.system.notify import notify_systemd
from erpscreen.appliance.system.paths import CARD, DATA, STATE, USER
from erpscreen.appliance.system.programs import attempt, run
from erpscreen.appliance.system.radio import Network, Radio
from erpscreen.appliance.system.recovery_key import is_recovery_key, plain_code
from erpscreen.appliance.system.requests import Answer, Plain, Request, Stage, SystemState
from erpscreen.appliance.system.slots import Slots
from erpscreen.appliance.system.status_file import AUTHORITY, write_status_file
from erpscreen.appliance.system.sticks import MEDIA, chosen, sticks
from erpscreen.appliance.system.wifi import WiFi
from erpscreen.errors import DeviceError, ErpscreenError, system_cause
from erpscreen.filesystem import write_atomically
from erpscreen.i18n import as_data, lazy_tr, message_of

_REQUEST: TypeAdapter[Request] = TypeAdapter(Request)
_MAX_REQUEST_BYTES = 1 << 16
_USED_CODE = STATE / "used-code"
_TICK_S = 2
_SYSTEMD_SOCKET = 3


class System:
    def __init__(self) -> None:
        self._card = card = read_card_file(CARD)
        socket.sethostname(card.name)
        self._data, self._slots = EncryptedData(), Slots()
        own = Network.from_password(card.name, card.wifi_password) if card.wifi_password else None
        self._wifi = WiFi(Radio(), own, STATE / "wifi.json", _is_recording)
        self._data_lock, self._wifi_lock = threading.Lock(), threading.Lock()
        self._tried_sticks: list[Path] = []

    def answer(self, request: Request) -> str:
        match request:
            case Plain(action="state"):
                return self._state().model_dump_json()
            case Plain(action="logs"):
                return system_logs()
            case Plain(action="restart"):
                return run("systemctl", "--no-block", "reboot")
            case Plain(action="shut down"):
                return run("systemctl", "--no-block", "poweroff")
            case requests.JoinWiFi() | Plain(action="keep wifi" | "forget wifi"):
                with self._wifi_lock:
                    self._change_wifi(request)
                return ""
        with self._data_lock:
            return self._change_data(request)

    def _change_wifi(self, request: requests.JoinWiFi | Plain) -> None:
        if isinstance(request, requests.JoinWiFi):
            self._wifi.join(Network.from_password(request.network, request.password))
        elif request.action == "keep wifi":
            self._wifi.keep()
        else:
            self._wifi.forget()

    def _change_data(self, request: Request) -> str:
        data = self._data
        match request:
            case requests.SetUp():
                if data.is_set_up:
                    raise DeviceError("This box has been set up already; reload the page.")
                self._check_code(request.code)
                return data.create(request.passphrase)
            case Plain(action="finish set-up"):
                data.finish()
                self._use_up_code()
            case requests.Unlock():
                data.unlock(request.secret)
            case requests.ChangePassphrase():
                data.change_passphrase(request.secret, request.passphrase)
            case requests.NewRecoveryKey():
                return data.new_recovery_key(request.secret)
            case requests.NewUsbKey():
                data.new_usb_key(request.secret, chosen(request.stick, sticks()))
            case Plain(action="remove usb key"):
                data.remove_key(Slot.USB_KEY)
            case requests.ProveOwner():
                self._prove_owner(request)
            case requests.InstallUpdate():
                path = Path(request.path).resolve()
                if not (path.is_relative_to(DATA) or path.is_relative_to(MEDIA)):
                    raise DeviceError("An update must come from the page or from a USB stick.")
                self._slots.install(path)
        return ""

    def _state(self) -> SystemState:
        if not self._data.is_set_up:
            stage = Stage.NEW
        elif not self._data.is_open:
            stage = Stage.LOCKED
        else:
            stage = Stage.CHECKING if self._slots.is_on_trial else Stage.OPEN
        return SystemState(
            stage=stage,
            name=self._card.name,
            card_problems=list(map(as_data, self._card_problems())),
            has_setup_code=bool(self._card.setup_code),
            wifi=self._wifi.state(),
            has_usb_key=Slot.USB_KEY in self._data.slots,
            is_update_on_trial=self._slots.is_on_trial,
            was_update_kept=self._slots.was_kept,
            has_update_failed=self._slots.has_failed,
        )

    def _card_problems(self) -> list[str]:
        lacks_code = not self._data.is_set_up and not self._card.setup_code
        return [NO_CODE, *self._card.problems] if lacks_code else list(self._card.problems)

    def _check_code(self, code: str) -> None:
        if not self._card.setup_code:
            raise DeviceError(NO_CODE)
        if not hmac.compare_digest(plain_code(code).encode(), self._card.setup_code.encode()):
            raise DeniedError("That is not the set-up code in erpscreen.txt on the card.")
        if _USED_CODE.exists() and _USED_CODE.read_bytes() == self._code_digest():
            raise DeviceError(
                "That set-up code has been used. Switch the box off, put its card into a computer, "
                "and write a new code in erpscreen.txt."
            )

    def _code_digest(self) -> bytes:
        return hashlib.sha256(self._card.setup_code.encode()).digest()

    def _use_up_code(self) -> None:
        write_atomically(_USED_CODE, self._code_digest())

    def _prove_owner(self, request: requests.ProveOwner) -> None:
        self._check_code(request.code)
        with suppress(DeniedError):
            if is_recovery_key(request.recovery_key):
                self._data.check(request.recovery_key)
                self._use_up_code()
                return
        raise DeniedError("That is not this box's recovery key.")

    def watch_data(self) -> None:
        """Unlock from a stick that has just been plugged in, and keep or drop an update on trial."""
        with self._data_lock:
            if self._state().stage is Stage.LOCKED:
                present = sticks()
                for stick in set(present) - set(self._tried_sticks):
                    with suppress(DeniedError):  # it is a key that has been replaced
                        self._data.unlock_from(stick)
                self._tried_sticks = present
            if self._state().stage is Stage.CHECKING:
                if _passes_self_check():
                    self._slots.keep()
                else:
                    run("systemctl", "reboot")

    def watch_wifi(self) -> None:
        with self._wifi_lock:
            self._wifi.tick()

    def report_on_the_card(self) -> None:
        while not AUTHORITY.exists():  # the page makes it, the first time that it starts
            time.sleep(_TICK_S)
        write_status_file(self._card.name, self._card_problems())


def _is_recording() -> bool:
    return any(DATA.glob("visits/*/journal"))


def _passes_self_check() -> bool:
    as_the_page = ("setpriv", "--reuid", USER, "--regid", USER, "--clear-groups")
    check = (sys.executable, "-m", "erpscreen.appliance.system.self_check", DATA)
    if attempt("systemctl", "start", "erpscreen-self-check").returncode:
        return False
    return attempt(*as_the_page, *check).returncode == 0


def _reply(connection: socket.socket, answer: Callable[[Request], str]) -> None:
    with connection, connection.makefile("rb") as file:
        try:
            reply = Answer(text=answer(_REQUEST.validate_json(file.readline(_MAX_REQUEST_BYTES))))
        except ErpscreenError as error:
            reply = Answer(
                error=as_data(message_of(error)), is_denied=isinstance(error, DeniedError)
            )
        except OSError as error:
            message = lazy_tr(
                "That could not be written ({cause}); check the USB stick, and try again.",
                cause=system_cause(error),
            )
            reply = Answer(error=as_data(message))
        except ValueError:  # its traceback would put the request's secret into the log
            return
        with suppress(OSError):
            connection.sendall(reply.model_dump_json().encode() + b"\n")


def serve(listener: socket.socket, answer: Callable[[Request], str]) -> None:
    """Answer each connection in a thread of its own, until the listener is shut down."""
    with suppress(OSError):
        while True:
            connection, _ = listener.accept()
            threading.Thread(target=_reply, args=(connection, answer), daemon=True).start()


def _repeat(task: Callable[[], None]) -> None:
    while True:
        with suppress(ErpscreenError, OSError):  # a program that failed has been logged
            task()
        time.sleep(_TICK_S)


def main() -> None:
    system = System()
    for task in (system.watch_data, system.watch_wifi):
        threading.Thread(target=_repeat, args=(task,), daemon=True).start()
    threading.Thread(target=system.report_on_the_card, daemon=True).start()
    notify_systemd("READY=1")
    serve(socket.socket(fileno=_SYSTEMD_SOCKET), system.answer)


if __name__ == "__main__":
    main()
