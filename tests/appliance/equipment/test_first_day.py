"""What real equipment does, by its documents and by real recordings."""

import itertools
import os
import struct
import tty
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

import erpscreen
from erpscreen.appliance.equipment import sound_card, usb_key, volume
from erpscreen.appliance.equipment.contact import grade_contact
from erpscreen.appliance.equipment.doctor import run_checks
from erpscreen.appliance.equipment.hardware import RealHardware
from erpscreen.appliance.equipment.settings import Settings
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.rig import Rig, Scene, simulated_nurse
from erpscreen.errors import DeviceError
from erpscreen.findings import Code, Severity
from erpscreen.recording.electrodes import MONTAGE_8
from erpscreen_bridge.amplifier import uv_per_count
from erpscreen_bridge.emulators import Faults
from support import codes, run_json
from support.visits import attend, short, station

PI_4 = ["bcm2835 Headphones: - (hw:0,0)", "vc4-hdmi-0: MAI PCM i2s-hifi-0 (hw:1,0)", "default"]
# In the form that `amixer contents` prints, with the controls of a common C-Media adapter.
CONTENTS = """\
numid=3,iface=MIXER,name='Mic Playback Switch'
  ; type=BOOLEAN,access=rw------,values=1
  : values=off
numid=8,iface=MIXER,name='Mic Capture Volume'
  ; type=INTEGER,access=rw---R--,values=1,min=0,max=35,step=0
  : values=20
  | dBminmax-min=-12.00dB,max=23.00dB
numid=5,iface=MIXER,name='Speaker Playback Switch'
  ; type=BOOLEAN,access=rw------,values=1
  : values=off
numid=6,iface=MIXER,name='Speaker Playback Volume'
  ; type=INTEGER,access=rw---R--,values=2,min=0,max=37,step=0
  : values=17,17
  | dBminmax-min=-37.00dB,max=0.00dB
numid=2,iface=PCM,name='Playback Channel Map'
  ; type=INTEGER,access=r----R--,values=2,min=0,max=36,step=0
  : values=0,0
"""


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """The list of outputs that PortAudio gives, and an amixer that notes how it was called."""
    names = list(PI_4)
    portaudio = SimpleNamespace(
        _terminate=lambda: None,
        _initialize=lambda: None,
        query_devices=lambda: [{"name": name, "max_output_channels": 2} for name in names],
    )
    monkeypatch.setattr(sound_card, "_sounddevice", lambda: portaudio)
    (tmp_path / "contents").write_text(CONTENTS)
    (tmp_path / "amixer").write_text(f'#!/bin/sh\ncd {tmp_path}\necho "$*" >>calls\ncat contents\n')
    (tmp_path / "amixer").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    (tmp_path / "usb" / "1.0").mkdir(parents=True)
    for name, value in (("idVendor", "0d8c\n"), ("idProduct", "0014\n")):
        (tmp_path / "usb" / name).write_text(value)
    for card in ("card2", "card3"):
        (tmp_path / card).mkdir()
        (tmp_path / card / "device").symlink_to(tmp_path / "usb" / "1.0")
    monkeypatch.setattr(volume, "CARDS", tmp_path)
    return names


def test_the_usb_adapter_is_chosen_over_the_pis_own_jack(pi):
    with pytest.raises(DeviceError, match="No USB sound adapter"):
        sound_card.find_output("")
    pi.append("USB Audio Device: - (hw:2,0)")
    assert sound_card.find_output("").number == 3
    assert sound_card.find_output("headphones").number == 0


def test_an_output_is_known_by_its_adapter_and_volume_but_not_its_card_number(pi, tmp_path):
    hardware, settings = RealHardware(), Settings()
    pi.append("USB Audio Device: - (hw:2,0)")
    first = hardware.output(settings)
    assert (first.name, first.identity, first.volume_percent) == (
        "USB Audio Device",
        "0d8c:0014",
        46,
    )
    pi[-1] = "USB Audio Device: - (hw:3,0)"
    (tmp_path / "contents").write_text(CONTENTS.replace("values=20", "values=5"))
    assert hardware.output(settings) == first
    (tmp_path / "contents").write_text(CONTENTS.replace("17,17", "17,30"))
    assert hardware.output(settings) != first
    hardware.set_volume(settings, first.controls_at(100))
    assert (tmp_path / "calls").read_text().splitlines()[-2:] == [
        "-c 3 -- cset iface=MIXER,name='Speaker Playback Switch' on",
        "-c 3 -- cset iface=MIXER,name='Speaker Playback Volume' 37,37",
    ]


@pytest.mark.parametrize(
    ("faults", "cure"),
    [
        (Faults(shifted_payload=True), "update the firmware"),
        (Faults(railed=(2,)), "charge its battery"),
        (Faults(long_gaps=((2.6, 320),)), "nearer"),
    ],
)
def test_a_failed_self_test_ends_the_visit_with_its_cause_and_cure(tmp_path, faults, cure):
    with station(tmp_path, Scene(faults=faults)) as box:
        result, _ = attend(box, short())
        assert box.hardware.clock.now() < 15
    (reason,) = result.reasons
    assert result.outcome == "no_result"
    assert codes(result, Severity.REFUSAL) == [Code.SELF_TEST_FAILED]
    assert "self-test" in reason
    assert cure in reason


def test_a_board_that_dies_at_every_self_test_is_not_tried_for_ever(tmp_path):
    scene = Scene()

    def nurse(visit):
        if visit.step.prompt == "" or visit.phase == "paused":
            now_s = visit.session.now_s
            scene.faults.silence_s = (
                (now_s + 0.5, now_s + 4) if visit.phase != "connecting" else None
            )
        simulated_nurse(visit)

    with station(tmp_path, scene) as box:
        result, _ = attend(box, short(), nurse)
        assert box.hardware.clock.now() < 60
    assert "self-test. The amplifier has gone silent" in result.reasons[0]


def test_an_amplifier_that_never_connects_gives_its_own_reason(tmp_path):
    with station(tmp_path, Scene(faults=Faults(firmware="2.0.1"))) as box:
        result, _ = attend(box, short())
    assert "update it to 3.1.0" in result.reasons[0]


@pytest.mark.parametrize(("amplifier", "first"), [("cyton", "repeat"), ("cerelog", "continue")])
def test_contact_that_cannot_be_measured_is_not_called_good(tmp_path, amplifier, first):
    seen = []

    def nurse(visit):
        if amplifier == "cyton":
            box.hardware.board.firmware.lead_off_is_ac = False
        if visit.phase == "review" and visit.step.name == "contact":
            seen.append((visit.message, visit.actions()[0], visit.session.contacts))
        simulated_nurse(visit)

    with station(tmp_path, amplifier=amplifier) as box:
        attend(box, short(3), nurse)
    message, action, contacts = seen[0]
    assert {contact.state for contact in contacts.values()} == {"unmeasured"}
    assert ("measure" in message, action) == (True, first)


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("openbci_gui/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt", "good"),
        ("openbci_gui_v5_real/OpenBCI-GUI-2024-01-24_16-28-32.txt", "poor"),
    ],
)
def test_hum_passes_openbcis_sample_and_fails_loose_electrodes(data, name, state):
    samples = erpscreen.read_recording(data / "formats" / name).to_array()[:, :8]
    cyton = SimpleNamespace(rate_hz=250, uv_per_count=uv_per_count(24))
    ohms = dict.fromkeys(MONTAGE_8, 5000)
    for start in range(0, len(samples) - 500, 500):
        contacts = grade_contact(samples[start : start + 500], MONTAGE_8, cyton, ohms)
        assert {contact.state for contact in contacts.values()} == {state}


def test_a_usb_button_works_again_when_it_comes_back_under_another_number(tmp_path, monkeypatch):
    """A terminal stands for the event device: reading either fails for good once it has gone."""
    monkeypatch.setattr(usb_key, "INPUTS", tmp_path)
    lasting, press = tmp_path / "usb-switch-event-kbd", struct.pack("llHHi", 5, 0, 1, 57, 1)
    pairs = [os.openpty(), os.openpty()]
    lasting.symlink_to(os.ttyname(pairs[0][1]))
    key = usb_key.UsbKey(os.ttyname(pairs[0][1]))
    for master, slave in pairs:
        tty.setraw(slave)
        if not lasting.is_symlink():
            lasting.symlink_to(os.ttyname(slave))
        assert key.presses() == []
        os.write(master, press)
        assert len(key.presses()) == 1
        lasting.unlink()
        os.close(master), os.close(slave)
        assert key.presses() == key.presses() == []
    key.close()


@pytest.mark.parametrize(
    ("trouble", "found"), [(None, "works"), ("dead", "no press"), ("floating", "by itself")]
)
def test_doctor_tests_the_button(tmp_path, trouble, found):
    rig, told = Rig(lambda: Scene(conditions=Conditions(button_works=trouble != "dead"))), []
    prepare, rng = rig.prepare, np.random.default_rng(0)

    def floating(settings):
        prepared = prepare(settings)
        rig.patient.sample = lambda _, n: (np.zeros((n, 16)), rng.random((n, 2)) < 0.5)
        return prepared

    rig.prepare = floating if trouble == "floating" else prepare
    checks = run_checks(tmp_path, rig, tone=False, dummy_load=False, press=True, tell=told.append)
    rig.close()
    (button,) = (check for check in checks if check.name == "button")
    assert (button.ok, found in button.detail) == (trouble is None, True)
    assert len(told) == (trouble != "floating")


def test_pulses_that_come_at_uneven_times_are_not_blamed_on_the_leads(tmp_path):
    rig = Rig(Scene)
    prepare, lateness_s = rig.prepare, itertools.cycle((0, 0.2, 0.4))

    def stalling(settings):
        prepared, hear = prepare(settings), rig.patient.hear
        rig.patient.hear = lambda at_s, *sound, **more: hear(
            at_s + next(lateness_s), *sound, **more
        )
        return prepared

    rig.prepare = stalling
    checks = run_checks(tmp_path, rig, tone=False, dummy_load=False)
    rig.close()
    (trigger,) = (check for check in checks if check.name == "trigger")
    assert not trigger.ok
    assert "sound adapter is stalling" in trigger.detail


def test_doctor_strict_exits_1_only_if_a_check_fails(tmp_path):
    (found,) = run_json("doctor", "--emulate", "--strict", "--data", tmp_path, status=1)
    assert [check["name"] for check in found["checks"] if not check["ok"]] == ["clock"]
    with station(tmp_path) as box:
        box.store.clock.confirm(datetime.now())
    assert run_json("doctor", "--emulate", "--strict", "--press", "--data", tmp_path)[0]["ok"]
