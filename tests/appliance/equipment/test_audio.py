import os
import struct
import subprocess
import sys
from ctypes.util import find_library

import numpy as np
import pytest
from scipy.io import wavfile

from erpscreen.appliance.equipment import sounds
from erpscreen.appliance.equipment.usb_key import UsbKey
from erpscreen.appliance.visit.steps.hearing import threshold_search
from erpscreen.errors import DeviceError


def decibels(sound):
    return 20 * np.log10(sounds.a_weighted_rms(sound) / np.sqrt(0.5))


def test_tones_last_100_ms_with_5_ms_ramps():
    tone = sounds.tone(2000)
    assert len(tone) == 4800
    assert np.abs(np.fft.rfft(tone)).argmax() * 10 == 2000
    assert abs(tone[0]) < 1e-3 < abs(tone[120]) < 0.6
    assert tone[240] == pytest.approx(1)


def test_a_weighting_has_the_standards_values():
    for hz, expected in ((100, -19.1), (1000, 0), (4000, 1.0), (10_000, -2.5)):
        assert decibels(np.sin(2 * np.pi * hz * np.arange(9600) / 48_000)) == pytest.approx(
            expected, abs=0.1
        )


def test_150_novels_are_distinct_and_equally_loud():
    novels = np.array([sounds.synthesised_novel(number) for number in range(150)])
    assert novels.shape == (150, 9600)
    assert max(abs(decibels(novel)) for novel in novels) < 1
    assert np.abs(novels).max() <= sounds.CREST
    spectra = np.abs(np.fft.rfft(novels.reshape(150, 4, -1))).reshape(150, -1)
    assert np.corrcoef(spectra)[np.triu_indices(150, 1)].max() < 0.9


def test_a_clinics_own_sounds_are_cut_resampled_and_matched(tmp_path):
    t = np.arange(44_100) / 44_100
    wave = np.sin(2 * np.pi * 700 * t) * (t > 0.3)
    wavfile.write(tmp_path / "a.WAV", 44_100, (np.c_[wave, wave] * 3000).astype(np.int16))
    wavfile.write(tmp_path / "b.wav", 8000, (128 + 90 * wave[::5]).astype(np.uint8))
    first, second = sounds.folder_novels(tmp_path, 2)
    assert np.abs(np.fft.rfft(first)).argmax() * 5 == 700
    assert decibels(first) == pytest.approx(0, abs=0.1) == decibels(second)
    with pytest.raises(DeviceError, match="holds 2 WAV files, and 150"):
        sounds.folder_novels(tmp_path, 150)
    (tmp_path / "c.wav").write_bytes(b"RIFF" + bytes(20))
    with pytest.raises(DeviceError, match=r"c\.wav is not a sound"):
        sounds.folder_novels(tmp_path, 3)


def test_the_target_tone_must_be_audible_too():
    finder = threshold_search(85)
    hz, level = next(finder)
    with pytest.raises(StopIteration) as stop:  # noqa: PT012
        while True:
            hz, level = finder.send(level >= (20 if hz == 1000 else 80))
    assert stop.value.value is None


def test_the_real_audio_path_has_every_onset_at_its_sample(tmp_path):
    if not find_library("portaudio"):
        pytest.skip("libportaudio2 is not installed")
    capture = tmp_path / "capture.raw"
    (tmp_path / ".asoundrc").write_text(
        f'pcm.capture_to_file {{ type file slave.pcm null file "{capture}" format raw hint.show on }}'
    )
    frames = np.cumsum(np.random.default_rng(0).integers(48_000, 62_400, 20)).tolist()
    script = f"""
import threading
from erpscreen.appliance.equipment.mixer import Mixer
from erpscreen.appliance.equipment.sound_card import SoundCard
from erpscreen.appliance.equipment.sounds import tone
done = threading.Event()
class Watched(Mixer):
    def render(self, out, host_s):
        super().render(out, host_s)
        if self.frame > {frames[-1]} + 96_000:
            done.set()
mixer = Watched(100)
for frame in {frames}:
    mixer.schedule("target", tone(2000), 80, frame, burst=True)
card = SoundCard(mixer, "capture_to_file")
assert done.wait(60)
card.close()
assert [played.frame for played in mixer.played] == {frames}
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"HOME": str(tmp_path)}, check=True
    )
    left, right = np.fromfile(capture, "<i2", 2 * frames[-1] + 96_000).reshape(-1, 2).T / 32768
    sounding = np.flatnonzero(right)
    onsets = sounding[np.diff(sounding, prepend=-9999) > 1000]
    assert (onsets - onsets[0] + frames[0]).tolist() == frames
    assert 0 <= onsets[0] - frames[0] <= 48_000  # PortAudio may prime the device with silence
    for onset in onsets:
        tone = left[onset : onset + 4800]
        np.testing.assert_allclose(tone, 0.1 * sounds.tone(2000), atol=1.5 / 32768)  # the dither
    assert 100 + 20 * np.log10(np.abs(right).max()) == pytest.approx(70, abs=0.01)


def test_a_usb_key_counts_presses_but_not_releases_or_repeats(tmp_path):
    os.mkfifo(tmp_path / "event0")
    key = UsbKey(str(tmp_path / "event0"))
    with (tmp_path / "event0").open("wb", buffering=0) as device:
        assert key.presses() == []
        for kind, value in ((4, 458), (1, 1), (0, 0), (1, 2), (1, 0), (1, 1)):
            device.write(struct.pack("llHHi", 5, 0, kind, 57, value))
        assert len(key.presses()) == 2
    key.close()
