import pytest

from erpscreen.appliance.system.radio import Network, supplicant_settings
from erpscreen.appliance.system.wifi import CONFIRM_S, JOIN_S, RETRY_S, WiFi

OWN = Network.from_password("erpscreen", "waiting room")
CLINIC, OTHER = (Network.from_password(name, "router secret") for name in ("clinic", "other"))


class Room:
    """A radio, the networks that it can reach, and the time."""

    def __init__(self, path):
        self.path, self.now_s, self.on, self.reachable = path, 0, None, {CLINIC, OTHER}
        self.guests = self.recording = False
        self.switch_on()

    def switch_on(self):
        self.wifi = WiFi(self, OWN, self.path, lambda: self.recording, lambda: self.now_s)
        self.wait(4)

    def wait(self, seconds):
        for _ in range(seconds // 2):
            self.now_s += 2
            self.wifi.tick()

    def exists(self):
        return True

    def start(self, network, *, is_own):
        assert is_own == (network == OWN)
        self.on = network

    def is_connected(self):
        return self.on in self.reachable

    def has_guests(self):
        return self.guests

    def join(self, network, *, keep=False):
        self.wifi.join(network)
        self.wait(6)
        if keep:
            self.wifi.keep()


@pytest.fixture
def room(tmp_path):
    return Room(tmp_path / "wifi.json")


def test_a_network_that_cannot_be_joined_or_is_never_confirmed_is_left(room):
    room.join(Network.from_password("clinic", "wrong secret"))
    room.wait(JOIN_S)
    assert (room.on, room.wifi.state().failed) == (OWN, "clinic")
    room.join(CLINIC)
    assert (room.on, room.wifi.state().mode) == (CLINIC, "unconfirmed")
    room.wait(CONFIRM_S)
    assert (room.on, room.path.exists()) == (OWN, False)


def test_a_kept_network_outlasts_a_restart_and_a_failed_change(room):
    room.join(CLINIC, keep=True)
    room.join(OTHER)
    room.wait(CONFIRM_S + 6)
    assert (room.on, room.wifi.state().mode) == (CLINIC, "joined")
    room.switch_on()
    assert room.on == CLINIC
    assert "router secret" not in room.path.read_text()
    room.wifi.forget()
    room.switch_on()
    assert room.on == OWN


@pytest.mark.parametrize("reason", ["guests", "recording"])
def test_it_returns_to_a_router_that_was_off_but_never_from_under_a_nurse(room, reason):
    room.join(CLINIC, keep=True)
    room.reachable = set()
    room.wait(2 * JOIN_S)
    assert room.on == OWN
    room.reachable = {CLINIC}
    setattr(room, reason, True)
    room.wait(3 * RETRY_S)
    assert room.on == OWN
    setattr(room, reason, False)
    room.wait(RETRY_S + 6)
    assert (room.on, room.wifi.state().failed) == (CLINIC, "")


def test_the_key_is_that_of_ieee_802_11s_test_vector():
    assert Network.from_password("IEEE", "password").key == (
        "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"
    )


def test_a_networks_name_stays_text():
    settings = supplicant_settings(Network.from_password('"\n}\nx', ""), is_own=False)
    assert "ssid=220a7d0a78\n" in settings
