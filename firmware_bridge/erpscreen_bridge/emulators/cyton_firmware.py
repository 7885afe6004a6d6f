"""How a Cyton and its dongle answer commands. Where the documents and firmware 3.x differ, this
follows the firmware."""

import numpy as np

from erpscreen_bridge.amplifier import GAINS
from erpscreen_bridge.cyton import CHANNEL_LETTERS

ANALOG, DIGITAL, MARKER = 2, 3, 4
_MODES = ("default", "debug", "analog", "digital", "marker", "BLE")
_LENGTHS = {"x": 9, "z": 5, "/": 2, "~": 2, "`": 2}
_OFF, _ON = "12345678qwertyui", "!@#$%^&*QWERTYUI"
# Each test signal's level, and its half period in conversions.
_TESTS = {"0": (0, 1), "-": (1, 128), "=": (1, 64), "p": (1, 1 << 62), "[": (2, 128), "]": (2, 64)}
_TIMEOUT = "Timeout processing multi byte message - please send all commands at once as of v2"


class Firmware:
    def __init__(self, *, daisy: bool, version: str) -> None:
        self._fitted, self._version = daisy, version
        self.daisy_on = daisy
        self.streaming = self.stamped = self.stamp_is_new = False
        self.lead_off_is_ac = True
        self.mode = self.counter = self.marker = 0
        self.test_signal = _TESTS["-"]
        self._stuck_running = False  # `v` during a stream leaves this set until `s`
        self._command, self._now, self._command_s = "", 0.0, 0.0
        self._replies: list[tuple[float, str]] = []
        self._defaults()

    def receive(self, data: bytes, now_s: float, *, link_up: bool = True) -> None:
        self._now = now_s
        if data[:1] == b"\xf0" and len(data) in (2, 3):
            self._say(_dongle(data, link_up))
        elif not link_up:
            self._say("Failure: Communications timeout - Device failed to poll Host")
        else:
            for character in data.decode("latin-1"):
                self._take(character)

    def replies(self, now_s: float) -> bytes:
        if self._command and now_s - self._command_s > 1:
            self._command = ""
            self._say(_TIMEOUT)
        due = "".join(text for at_s, text in self._replies if at_s <= now_s)
        self._replies = [reply for reply in self._replies if reply[0] > now_s]
        return due.encode("latin-1")

    def _say(self, text: str, after_s: float = 0.0) -> None:
        self._replies.append((self._now + after_s, f"{text}$$$"))

    def _restart(self, idle_reply: str = "") -> None:
        """A change of registers: silent while streaming, where it restarts the counter."""
        if self.streaming:
            self.counter = 0
        elif idle_reply:
            self._say(idle_reply)

    def _defaults(self) -> None:
        self.gains, self.inputs = np.full(16, 24.0), np.zeros(16, int)
        self.powered, self.lead_off = np.ones(16, bool), np.zeros(16, bool)

    def _take(self, character: str) -> None:
        if not self._command and character not in _LENGTHS:
            self._single(character)
            return
        if not self._command:
            self._command_s = self._now
        self._command += character
        command = self._command
        if len(command) == _LENGTHS[command[0]]:
            self._command = ""
            self._multiple(command)
        elif len(command) > 1 and character == command[0].upper():
            self._command = ""
            self._restart("Failure: too few chars")

    def _single(self, command: str) -> None:
        quiet = self.streaming or self._stuck_running
        match command:
            case "b":
                self.streaming, self.counter = True, 0
            case "s":
                self.streaming = self._stuck_running = False
            case "v":
                self._stuck_running, self.streaming = quiet, False
                self.daisy_on, self.lead_off_is_ac = self._fitted, True
                self._defaults()
                self._say(self._banner(), 1.05 if self._fitted else 0.93)
            case "V" if self._version >= "3.1":
                self._say(f"v{self._version}")
            case "d":
                self._defaults()
                self._restart("updating channel settings to default")
            case "D":
                self._say("060110")
            case "c":
                if self.daisy_on and not quiet:
                    self._say("daisy removed")
                self.daisy_on = False
            case "C":
                news = (
                    ""
                    if self.daisy_on or quiet
                    else ("no daisy to attach!", "daisy attached")[self._fitted]
                )
                self.daisy_on = self._fitted
                self._say(f"{news}{16 if self._fitted else 8}")
            case "<":
                self.stamped = self.stamp_is_new = True
                self._replies.append((self._now, "," if self.streaming else ",Time stamp ON$$$"))
            case ">":
                self.stamped = False
                self._replies.append((self._now, "" if self.streaming else "Time stamp OFF$$$"))
            case "?" if not quiet:
                self._say("\nBoard ADS Registers\nADS_ID, 00, 3E, 0, 0, 1, 1, 1, 1, 1, 0\n", 1.1)
            case _ if command in _TESTS:
                self.inputs[:], self.test_signal = 5, _TESTS[command]
                self._restart("Success: Configured internal test signal.")
            case _ if command in _OFF + _ON:
                self.powered[(_OFF + _ON).index(command) % 16] = command in _ON
                self._restart()

    def _multiple(self, command: str) -> None:
        argument, channel = command[1], max(0, CHANNEL_LETTERS.find(command[1]))
        match command[0]:
            case "x" if command[-1] != "X":
                self._restart("Failure: Err: 9th char not X")
            case "x":
                self.powered[channel] = command[2] != "1"
                self.gains[channel] = GAINS["0123456".find(command[3])]  # unknown: the last, 24
                self.inputs[channel] = max(0, "01234567".find(command[4]))
                self._restart(f"Success: Channel set for {channel + 1}")
            case "z" if command[-1] != "Z":
                self._restart("Failure: Err: 5th char not Z")
            case "z":
                self.lead_off[channel] = command[3] == "1"
                self._restart(f"Success: Lead off set for {channel + 1}")
            case "/" if argument in "012345/":
                if argument != "/":
                    self.mode, self.stamp_is_new = int(argument), self.stamped
                self._say(f"Success: {_MODES[self.mode]}")
            case "/":
                wrong = (
                    "board mode value out of bounds"
                    if argument.isdigit()
                    else "invalid board mode value"
                )
                self._say(f"Failure: {wrong}.")
            case "~" if argument == "~":
                self._say("Success: Sample rate is 250Hz")
            case "~" if argument in "0123456":
                self._defaults()
                self.lead_off_is_ac = False
                self._restart(f"Success: Sample rate is {16000 >> int(argument)}Hz")
            case "~":
                wrong = (
                    "sample value out of bounds" if argument.isdigit() else "invalid sample value"
                )
                self._restart(f"Failure: {wrong}")
            case _:
                self.marker = ord(argument)

    def _banner(self) -> str:
        old = self._version.startswith("1")
        lines = [
            "OpenBCI V3 16 channel" if old else "OpenBCI V3 8-16 channel",
            "On Board ADS1299 Device ID: 0x3E",
            *(["On Daisy ADS1299 Device ID: 0x3E"] if self._fitted else []),
            "LIS3DH Device ID: 0x33",
            *([] if old else [f"Firmware: v{min(self._version, '3.1.2')}"]),
        ]
        ending = "\r\n" if self._version.startswith("2") else "\n"
        return "".join(line + ending for line in lines)


def _dongle(command: bytes, link_up: bool) -> str:
    if command[1] == 0x07:
        return "Success: System is Up" if link_up else "Failure: System is Down"
    channel = command[2] if len(command) == 3 else 1
    if channel > 25:
        return "Failure: Verify channel number is less than 25"
    who = "Success: Host and Device on" if link_up else "Failure: Host on"
    return f"{'Success: Host override -' if command[1] == 2 else who} Channel number: {channel}{chr(channel)}"
