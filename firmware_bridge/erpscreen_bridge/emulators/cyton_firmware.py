"""How a Cyton and its dongle answer commands.

Where the documents and firmware 3.x differ, this follows the firmware.
"""

import numpy as np

from erpscreen_bridge.amplifier import GAINS
from erpscreen_bridge.amplifiers.cyton import CHANNEL_LETTERS

ANALOG, DIGITAL, MARKER = 2, 3, 4
_MODES = ("default", "debug", "analog", "digital", "marker", "BLE")
_COMMAND_LENGTHS = {"x": 9, "z": 5, "/": 2, "~": 2, "`": 2}
_CHANNEL_OFF, _CHANNEL_ON = "12345678qwertyui", "!@#$%^&*QWERTYUI"
# Each test signal's level, and its half period in conversions.
_TEST_SIGNALS = {
    "0": (0, 1),
    "-": (1, 128),
    "=": (1, 64),
    "p": (1, 1 << 62),
    "[": (2, 128),
    "]": (2, 64),
}
_TIMEOUT = "Timeout processing multi byte message - please send all commands at once as of v2"


class Firmware:
    def __init__(self, *, daisy: bool, version: str) -> None:
        self._has_daisy, self._version = daisy, version
        self.daisy_on = daisy
        self.streaming = self.stamped = self.stamp_is_new = False
        self.lead_off_is_ac = True
        self.mode = self.counter = self.marker = 0
        self.test_signal = _TEST_SIGNALS["-"]
        self._stuck_running = False  # `v` during a stream leaves this set until `s`
        self._command, self._now, self._command_s = "", 0.0, 0.0
        self._replies: list[tuple[float, str]] = []
        self._reset_channels()

    def receive(self, data: bytes, now_s: float, *, link_up: bool = True) -> None:
        self._now = now_s
        if data[:1] == b"\xf0" and len(data) in (2, 3):
            self._reply(_dongle_reply(data, link_up))
        elif not link_up:
            self._reply("Failure: Communications timeout - Device failed to poll Host")
        else:
            for character in data.decode("latin-1"):
                self._receive_character(character)

    def replies(self, now_s: float) -> bytes:
        if self._command and now_s - self._command_s > 1:
            self._command = ""
            self._reply(_TIMEOUT)
        due = "".join(text for at_s, text in self._replies if at_s <= now_s)
        self._replies = [reply for reply in self._replies if reply[0] > now_s]
        return due.encode("latin-1")

    def _reply(self, text: str, after_s: float = 0.0) -> None:
        self._replies.append((self._now + after_s, f"{text}$$$"))

    def _registers_changed(self, idle_reply: str = "") -> None:
        """Restart the packet counter if streaming, without a reply. Otherwise send `idle_reply`."""
        if self.streaming:
            self.counter = 0
        elif idle_reply:
            self._reply(idle_reply)

    def _reset_channels(self) -> None:
        self.gains, self.inputs = np.full(16, 24.0), np.zeros(16, int)
        self.powered, self.lead_off = np.ones(16, bool), np.zeros(16, bool)

    def _receive_character(self, character: str) -> None:
        if not self._command and character not in _COMMAND_LENGTHS:
            self._run_single_character(character)
            return
        if not self._command:
            self._command_s = self._now
        self._command += character
        command = self._command
        if len(command) == _COMMAND_LENGTHS[command[0]]:
            self._command = ""
            self._run_multi_character(command)
        elif len(command) > 1 and character == command[0].upper():
            self._command = ""
            self._registers_changed("Failure: too few chars")

    def _run_single_character(self, command: str) -> None:
        quiet = self.streaming or self._stuck_running
        match command:
            case "b":
                self.streaming, self.counter = True, 0
            case "s":
                self.streaming = self._stuck_running = False
            case "v":
                self._stuck_running, self.streaming = quiet, False
                self.daisy_on, self.lead_off_is_ac = self._has_daisy, True
                self._reset_channels()
                self._reply(self._banner(), 1.05 if self._has_daisy else 0.93)
            case "V" if self._version >= "3.1":
                self._reply(f"v{self._version}")
            case "d":
                self._reset_channels()
                self._registers_changed("updating channel settings to default")
            case "D":
                self._reply("060110")
            case "c":
                if self.daisy_on and not quiet:
                    self._reply("daisy removed")
                self.daisy_on = False
            case "C":
                if self.daisy_on or quiet:
                    notice = ""
                elif self._has_daisy:
                    notice = "daisy attached"
                else:
                    notice = "no daisy to attach!"
                self.daisy_on = self._has_daisy
                self._reply(f"{notice}{16 if self._has_daisy else 8}")
            case "<":
                self.stamped = self.stamp_is_new = True
                self._replies.append((self._now, "," if self.streaming else ",Time stamp ON$$$"))
            case ">":
                self.stamped = False
                self._replies.append((self._now, "" if self.streaming else "Time stamp OFF$$$"))
            case "?" if not quiet:
                self._reply("\nBoard ADS Registers\nADS_ID, 00, 3E, 0, 0, 1, 1, 1, 1, 1, 0\n", 1.1)
            case _ if command in _TEST_SIGNALS:
                self.inputs[:], self.test_signal = 5, _TEST_SIGNALS[command]
                self._registers_changed("Success: Configured internal test signal.")
            case _ if command in _CHANNEL_OFF + _CHANNEL_ON:
                channel = (_CHANNEL_OFF + _CHANNEL_ON).index(command) % 16
                self.powered[channel] = command in _CHANNEL_ON
                self._registers_changed()

    def _run_multi_character(self, command: str) -> None:
        argument, channel = command[1], max(0, CHANNEL_LETTERS.find(command[1]))
        match command[0]:
            case "x" if command[-1] != "X":
                self._registers_changed("Failure: Err: 9th char not X")
            case "x":
                self.powered[channel] = command[2] != "1"
                self.gains[channel] = GAINS["0123456".find(command[3])]  # unknown: the last, 24
                self.inputs[channel] = max(0, "01234567".find(command[4]))
                self._registers_changed(f"Success: Channel set for {channel + 1}")
            case "z" if command[-1] != "Z":
                self._registers_changed("Failure: Err: 5th char not Z")
            case "z":
                self.lead_off[channel] = command[3] == "1"
                self._registers_changed(f"Success: Lead off set for {channel + 1}")
            case "/" if argument in "012345/":
                if argument != "/":
                    self.mode, self.stamp_is_new = int(argument), self.stamped
                self._reply(f"Success: {_MODES[self.mode]}")
            case "/" if argument.isdigit():
                self._reply("Failure: board mode value out of bounds.")
            case "/":
                self._reply("Failure: invalid board mode value.")
            case "~" if argument == "~":
                self._reply("Success: Sample rate is 250Hz")
            case "~" if argument in "0123456":
                self._reset_channels()
                self.lead_off_is_ac = False
                self._registers_changed(f"Success: Sample rate is {16000 >> int(argument)}Hz")
            case "~" if argument.isdigit():
                self._registers_changed("Failure: sample value out of bounds")
            case "~":
                self._registers_changed("Failure: invalid sample value")
            case _:
                self.marker = ord(argument)

    def _banner(self) -> str:
        is_version_1 = self._version.startswith("1")
        lines = [
            "OpenBCI V3 16 channel" if is_version_1 else "OpenBCI V3 8-16 channel",
            "On Board ADS1299 Device ID: 0x3E",
        ]
        if self._has_daisy:
            lines.append("On Daisy ADS1299 Device ID: 0x3E")
        lines.append("LIS3DH Device ID: 0x33")
        if not is_version_1:
            lines.append(f"Firmware: v{min(self._version, '3.1.2')}")
        ending = "\r\n" if self._version.startswith("2") else "\n"
        return "".join(line + ending for line in lines)


def _dongle_reply(command: bytes, link_up: bool) -> str:
    if command[1] == 0x07:
        return "Success: System is Up" if link_up else "Failure: System is Down"
    channel = command[2] if len(command) == 3 else 1
    if channel > 25:
        return "Failure: Verify channel number is less than 25"
    if command[1] == 2:
        status = "Success: Host override -"
    elif link_up:
        status = "Success: Host and Device on"
    else:
        status = "Failure: Host on"
    return f"{status} Channel number: {channel}{chr(channel)}"
