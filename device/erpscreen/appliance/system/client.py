"""Ask the helper for something, over its socket."""

import os
import socket
from dataclasses import dataclass
from pathlib import Path

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.system import paths
from erpscreen.appliance.system.requests import Answer, Plain, Request, SystemState
from erpscreen.errors import DeviceError
from erpscreen.i18n import from_data


@dataclass(frozen=True)
class Helper:
    path: Path = paths.SOCKET
    certificates: Path = paths.CERTIFICATES
    """Where the page keeps its certificates, which it needs before the data is unlocked."""

    def ask(self, request: Request) -> str:
        """Return the answer's text, or raise its error."""
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.connect(str(self.path))
                connection.sendall(request.model_dump_json().encode() + b"\n")
                with connection.makefile("rb") as file:
                    answer = Answer.model_validate_json(file.readline())
        except (OSError, ValueError):
            raise DeviceError(
                "The box's system does not answer; try again, or switch the box off and on."
            ) from None
        if answer.error is not None:
            raise (DeniedError if answer.is_denied else DeviceError)(from_data(answer.error))
        return answer.text

    def state(self) -> SystemState:
        return SystemState.model_validate_json(self.ask(Plain(action="state")))


def find_helper() -> Helper | None:
    """Return the helper on the card image, whose service names it, and None anywhere else."""
    path = os.environ.get("ERPSCREEN_HELPER")
    return Helper(Path(path)) if path else None
