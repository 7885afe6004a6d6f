"""Decide which Wi-Fi network to be on, so that the page can always be reached again.

The box offers its own network unless it is on the clinic's. A new network is saved only once someone
has reached the page through it, since many let a device in and then keep its neighbours from it.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from erpscreen.appliance.system.radio import Network, Radio
from erpscreen.appliance.system.requests import WiFiMode, WiFiState
from erpscreen.errors import DeviceError
from erpscreen.filesystem import sync_directory, write_atomically

JOIN_S, CONFIRM_S, RETRY_S = 60, 300, 300


class WiFi:
    def __init__(
        self,
        radio: Radio,
        own: Network | None,
        path: Path,
        is_recording: Callable[[], bool],
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """`own` is None if the card has no password for it. `path` keeps the clinic's network."""
        self._radio, self._own, self._path = radio, own, path
        self._is_recording, self._now = is_recording, now
        self._saved: Network | None = None
        with suppress(OSError, ValueError):
            self._saved = Network.model_validate_json(path.read_bytes())
        self._network, self._failed = self._saved, ""
        self._mode, self._since_s = WiFiMode.OFF, now()
        self._must_change = True

    def state(self) -> WiFiState:
        return WiFiState(
            mode=self._mode,
            network=self._network.name if self._network else "",
            saved=self._saved.name if self._saved else "",
            failed=self._failed,
        )

    def join(self, network: Network) -> None:
        """Join at the next `tick`, by when the page has had its answer."""
        if not self._radio.exists():
            raise DeviceError("This box has no Wi-Fi; use a cable.")
        self._network, self._failed, self._must_change = network, "", True
        self._enter(WiFiMode.JOINING)

    def keep(self) -> None:
        if self._network is None or self._mode is not WiFiMode.UNCONFIRMED:
            raise DeviceError("The box is not on a new network now; join it again.")
        write_atomically(self._path, self._network.model_dump_json().encode(), mode=0o600)
        self._saved = self._network
        self._enter(WiFiMode.JOINED)

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)
        sync_directory(self._path.parent)
        self._must_change = self._network is not None
        self._saved, self._network, self._failed = None, None, ""

    def tick(self) -> None:
        if not self._radio.exists():
            return
        waited_s = self._now() - self._since_s
        match self._mode:
            case _ if self._must_change:
                self._change_to(self._network)
            case WiFiMode.JOINING if self._radio.is_connected():
                is_saved = self._network == self._saved
                self._enter(WiFiMode.JOINED if is_saved else WiFiMode.UNCONFIRMED)
                if self._network and self._network.name == self._failed:
                    self._failed = ""
            case WiFiMode.JOINING if waited_s > JOIN_S:
                self._give_up()
            case WiFiMode.UNCONFIRMED if waited_s > CONFIRM_S:
                self._give_up()
            case WiFiMode.JOINED if waited_s > JOIN_S / 4 and not self._radio.is_connected():
                self._enter(WiFiMode.JOINING)
            case WiFiMode.JOINED if waited_s > JOIN_S / 4:
                self._enter(WiFiMode.JOINED)
            # After a power cut, the clinic's router may come back later than the box.
            case WiFiMode.OWN | WiFiMode.OFF if self._saved and waited_s > RETRY_S:
                if self._is_recording() or self._radio.has_guests():
                    self._enter(self._mode)
                else:
                    self._change_to(self._saved)

    def _give_up(self) -> None:
        self._failed = self._network.name if self._network else ""
        self._change_to(None if self._network == self._saved else self._saved)

    def _change_to(self, network: Network | None) -> None:
        """Join a network, or with None, offer the box's own. A failure is tried again."""
        self._network, self._must_change = network, True
        if network:
            self._radio.start(network, is_own=False)
            self._enter(WiFiMode.JOINING)
        elif self._own:
            self._radio.start(self._own, is_own=True)
            self._enter(WiFiMode.OWN)
        else:
            self._radio.stop()
            self._enter(WiFiMode.OFF)
        self._must_change = False

    def _enter(self, mode: WiFiMode) -> None:
        self._mode, self._since_s = mode, self._now()
