"""The Wi-Fi radio, through wpa_supplicant and systemd-networkd."""

import hashlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from erpscreen.appliance.system.paths import RUN
from erpscreen.appliance.system.programs import attempt, run
from erpscreen.filesystem import write_atomically

OWN_ADDRESS = "10.42.0.1"
_INTERFACE = "wlan0"
_SERVICE = f"wpa_supplicant@{_INTERFACE}"
_ADDRESSING = Path("/run/systemd/network/wifi.network")
# The box is no router, and says so, so that a tablet keeps any mobile data for the internet.
_OWN_ADDRESSING = f"""\
Address={OWN_ADDRESS}/24
DHCPServer=yes
[DHCPServer]
EmitRouter=no
EmitDNS=no
EmitNTP=no
EmitTimezone=no
"""
_GUEST_ADDRESSING = "DHCP=ipv4\n[DHCPv4]\nClientIdentifier=mac\n"


class Network(BaseModel, frozen=True):
    """A Wi-Fi network. It is stored as JSON, at format version 1."""

    format_version: Literal[1] = 1
    name: str
    key: str
    """WPA's key in hexadecimal, from which the password cannot be read. Empty if it is open."""

    @classmethod
    def from_password(cls, name: str, password: str) -> "Network":
        key = hashlib.pbkdf2_hmac("sha1", password.encode(), name.encode(), 4096, 32)
        return cls(name=name, key=key.hex() if password else "")


def supplicant_settings(network: Network, *, is_own: bool) -> str:
    """Return wpa_supplicant's file. The name is in hexadecimal, so no character in it can matter."""
    lines = [f"ssid={network.name.encode().hex()}"]
    lines += ["key_mgmt=WPA-PSK", f"psk={network.key}"] if network.key else ["key_mgmt=NONE"]
    if is_own:
        lines += ["mode=2", "frequency=2437", "proto=RSN", "pairwise=CCMP", "group=CCMP"]
        lines.append("wps_disabled=1")
    else:
        lines.append("scan_ssid=1")  # which finds a hidden network too
    settings = ["ctrl_interface=/run/wpa_supplicant", "p2p_disabled=1", "network={", *lines, "}"]
    return "\n".join(settings) + "\n"


class Radio:
    def exists(self) -> bool:
        return Path("/sys/class/net", _INTERFACE).exists()

    def start(self, network: Network, *, is_own: bool) -> None:
        """Offer the network, or begin to join it."""
        self.stop()
        write_atomically(RUN / "wifi.conf", supplicant_settings(network, is_own=is_own).encode())
        _ADDRESSING.parent.mkdir(exist_ok=True)
        _ADDRESSING.write_text(
            f"[Match]\nName={_INTERFACE}\n[Network]\nLinkLocalAddressing=no\nIPv6AcceptRA=no\n"
            + (_OWN_ADDRESSING if is_own else _GUEST_ADDRESSING)
        )
        _ADDRESSING.parent.chmod(0o755)
        _ADDRESSING.chmod(0o644)
        run("networkctl", "reload")
        run("systemctl", "start", _SERVICE)

    def stop(self) -> None:
        run("systemctl", "stop", _SERVICE)

    def is_connected(self) -> bool:
        """Return whether it is on a network, and has been given an address there."""
        is_up = Path("/sys/class/net", _INTERFACE, "operstate").read_text().strip() == "up"
        return is_up and bool(run("ip", "-4", "-oneline", "address", "show", _INTERFACE, "dynamic"))

    def has_guests(self) -> bool:
        return b"AUTHORIZED" in attempt("wpa_cli", "-i", _INTERFACE, "all_sta").stdout
