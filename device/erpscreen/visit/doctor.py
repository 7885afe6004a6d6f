"""Check each part of a device, and say how to fix it."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.erp import Erp
from erpscreen.analysis.events import STANDARD, TARGET
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.errors import DeviceError, ErpscreenError, listed
from erpscreen.model.library import Library
from erpscreen.store.journal import Journal
from erpscreen.store.store import DATABASE, Store
from erpscreen.visit.hardware import Hardware
from erpscreen.visit.mixer import Mixer
from erpscreen.visit.monitor import ErpMonitor
from erpscreen.visit.protocol import load_protocol
from erpscreen.visit.recorder import MOST_LOST_SHARE, Recorder
from erpscreen.visit.session import Session
from erpscreen.visit.settings import Settings, load_settings
from erpscreen.visit.sounds import AUDIO_HZ, STANDARD_HZ, TARGET_HZ, tone
from erpscreen_bridge import AmplifierError
from erpscreen_bridge.amplifier import CONVERSION_HZ

CALIBRATION_BELOW_DB = 30
_TONE_S = 20
_PULSES, _DUMMY_SOUNDS = 8, 150


class Check(BaseModel):
    name: str
    ok: bool
    detail: str


def examine(root: Path, hardware: Hardware, *, tone: bool, dummy_load: bool) -> list[Check]:
    """A folder without data is left as it is."""
    with tempfile.TemporaryDirectory() as scratch:
        has_data = (root / DATABASE).exists()
        with closing(Store(root if has_data else Path(scratch))) as store:
            settings = hardware.prepare(load_settings(store))
            checks: dict[str, Callable[[], str]] = {}
            with _bench(hardware, settings, Path(scratch)) as session:
                checks["amplifier"] = partial(_amplifier, session)
                checks["audio"] = partial(_calibration_tone if tone else _audio, session)
                checks["trigger"] = partial(_trigger, session)
                if dummy_load:
                    checks["dummy load"] = partial(_dummy_load, session)
                checks["model"] = partial(
                    _model, Library(root, simulated=hardware.simulated, careful=True)
                )
                checks["disk"], checks["clock"] = partial(_disk, store), partial(_clock, store)
                return [_run(name, check) for name, check in checks.items()]


def _run(name: str, check: Callable[[], str]) -> Check:
    try:
        return Check(name=name, ok=True, detail=check())
    except (ErpscreenError, AmplifierError) as error:
        return Check(name=name, ok=False, detail=str(error))


@contextmanager
def _bench(hardware: Hardware, settings: Settings, scratch: Path) -> Iterator[Session]:
    with closing(Journal(scratch / "journal")) as journal:
        recorder, protocol = Recorder(journal, hardware.clock), load_protocol("adaptive")
        rng = np.random.default_rng(0)
        with closing(
            Session(hardware, settings, protocol, AnalysisRecipe(), recorder, rng)
        ) as session:
            yield session


def _wait(session: Session, seconds: float) -> None:
    for _ in range(round(seconds * 10)):
        session.hardware.clock.sleep(0.1)
        session.read()


def _amplifier(session: Session) -> str:
    session.connect()
    assert session.amplifier is not None
    session.amplifier.self_test()
    session.start_stream()
    _wait(session, 10)
    recorder, about = session.recorder, session.amplifier.description
    lost = recorder.lost_share
    if lost > MOST_LOST_SHARE:
        raise DeviceError(f"{lost:.0%} of packets are lost; move the dongle nearer the board.")
    if about.warnings:
        raise DeviceError(about.warnings[0])
    rate_hz = recorder.evidence.clock(exact=True).rate_hz
    return f"{about.name} on {about.port}: {rate_hz:.1f} packets a second, {lost:.1%} lost."


def _audio(session: Session) -> str:
    for _ in range(4):
        session.require_audio()
        _wait(session, 0.8)
    name = session.hardware.audio_name(session.settings)
    if session.settings.full_scale_db is None:
        raise DeviceError(
            f"{name} plays, but its level is not calibrated; run `erpscreen doctor --tone`."
        )
    return f"{name} plays, at up to {session.mixer.loudest_db:.0f} dB SPL."


def _calibration_tone(session: Session) -> str:
    mixer = Mixer(100)
    with closing(session.hardware.open_audio(mixer, session.settings)):
        mixer.schedule(
            "calibration", tone(STANDARD_HZ, _TONE_S), 100 - CALIBRATION_BELOW_DB, AUDIO_HZ
        )
        _wait(session, _TONE_S + 2)
    return (
        f"A 1 kHz tone played {CALIBRATION_BELOW_DB} dB below full scale. Add {CALIBRATION_BELOW_DB} "
        "to the sound level meter's reading, and enter that in Settings."
    )


def _play(
    session: Session, pitches_hz: list[int], level_db: float
) -> tuple[list[list[float]], float]:
    """Returns the notes of what was played, and the share of it that had a pulse."""
    if not session.streaming:
        raise DeviceError("This needs the amplifier; put that right first.")
    session.require_audio()
    mixer, notes = session.mixer, session.recorder.evidence.notes["sound"]
    first, frame = len(notes), mixer.frame + 2 * AUDIO_HZ
    for hz in pitches_hz:
        mixer.schedule(str(hz), tone(hz), level_db, frame)
        frame += round(session.rng.uniform(1, 1.3) * AUDIO_HZ)
    while mixer.waiting:
        session.require_audio()
        _wait(session, 0.5)
    _wait(session, 3)
    return notes[first:], session.recorder.evidence.onsets(notes[first:])[1] / len(pitches_hz)


def _trigger(session: Session) -> str:
    if session.amplifier and not session.amplifier.description.has_pins:
        return "This amplifier has no trigger input, so ERP latencies are marked unverified."
    sounds, share = _play(session, [STANDARD_HZ] * _PULSES, 0)
    if share < 0.75:
        raise DeviceError(
            f"{share:.0%} of the pulses arrived; check the lead from the right audio channel to the "
            "trigger circuit, and from there to pin D12."
        )
    evidence = session.recorder.evidence
    expected = evidence.clock().conversion_at(np.array([sound[1] for sound in sounds]))
    delay_ms = (evidence.onsets(sounds)[0] - expected) / CONVERSION_HZ * 1000
    return f"{share:.0%} of the pulses arrived, {np.median(delay_ms):.0f} ms after the sound card's estimate."


def _dummy_load(session: Session) -> str:
    """Whatever is locked to the sounds without a head there would pass for a brain's response."""
    header, recorder = session.recorder.header, session.recorder
    if header is None or session.settings.full_scale_db is None:
        raise DeviceError("This needs the amplifier and a calibrated level; put those right first.")
    kinds = [TARGET if index % 4 == 0 else STANDARD for index in range(_DUMMY_SOUNDS)]
    monitor = ErpMonitor(header, session.recipe, len(kinds), history_s=2 * len(kinds))
    origin_s = recorder.samples / header.nominal_rate_hz - header.delay_s
    recorder.listeners.append(monitor.feed)
    pitches_hz = [TARGET_HZ if kind == TARGET else STANDARD_HZ for kind in kinds]
    sounds, _ = _play(session, pitches_hz, session.mixer.loudest_db)
    monitor.add(recorder.evidence.onsets(sounds)[0] / CONVERSION_HZ - origin_s, kinds)
    _wait(session, 1)
    measured = Erp.of(monitor.trials(), session.recipe.erp).measures(20)
    if len(measured) < len(header.electrodes):
        raise DeviceError("Some inputs are railed or noisy; join every lead to the dummy load.")
    least_p = 0.02 / len(measured)
    leaking = [name for name, erp in measured.items() if erp.response_p_value <= least_p]
    if leaking:
        raise DeviceError(
            f"The sounds or the trigger leak into {listed(leaking)}; keep their leads away from "
            "the electrodes' leads, and check the optocoupler."
        )
    return f"No response to {len(kinds)} sounds on any input."


def _model(library: Library) -> str:
    manifest = library.active().manifest
    if library.problems:
        raise DeviceError(library.problems[0])
    return f"{manifest.name} {manifest.version} is trusted and gives its known answers."


def _disk(store: Store) -> str:
    store.require_space()
    if store.database.rows("PRAGMA quick_check")[0][0] != "ok":
        raise DeviceError("The database is damaged; restore a backup onto a new card.")
    return f"{store.free_bytes() / 1e9:.1f} GB are free, and the database is sound."


def _clock(store: Store) -> str:
    if not store.clock.confirmed:
        raise DeviceError(
            f"The date, {store.clock.now()[:10]}, has not been confirmed since power-on; confirm it "
            "on the page when starting a visit, or in Settings."
        )
    return f"{store.clock.now()}, confirmed."
