"""A device's settings. Format version 1."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from erpscreen.analysis.recipe import Strict
from erpscreen.appliance.protocols.names import ProtocolName
from erpscreen.appliance.records.database import BEGAN_ON, SETTINGS
from erpscreen.appliance.records.store import Store
from erpscreen.i18n import N_
from erpscreen.recording.electrodes import MONTAGES
from erpscreen.recording.roles import MAX_DELAY_MS
from erpscreen_bridge import Setup
from erpscreen_bridge.registry import DEFAULT_AMPLIFIER, AmplifierName


def _path_under(folder: str, message: str) -> AfterValidator:
    def check(path: str) -> str:
        name = path.removeprefix(folder)
        if path and not (name != path and 0 < len(name) <= 200 and "\0" not in name):
            raise ValueError(message)
        return path

    return AfterValidator(check)


_FullPath = Annotated[
    str, _path_under("/", N_("give a full path, which starts with /, or leave it empty"))
]
_InputPath = Annotated[
    str, _path_under("/dev/input/", N_("give a path under /dev/input/, or leave it empty"))
]


class Settings(Strict):
    format_version: Literal[1] = 1
    mains_hz: Literal[50, 60] = 50
    channels: Literal[8, 16] = 8
    protocol: ProtocolName = "outpatient"
    amplifier: AmplifierName = DEFAULT_AMPLIFIER
    port: _FullPath = ""
    """Empty to search for the amplifier."""
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24
    polarity: Literal["usual", "scalp minus reference", "reference minus scalp"] = "usual"
    """What the wire carries. A Cyton's usual wiring gives reference minus scalp."""
    reference: Literal["one earlobe", "linked mastoids"] = "linked mastoids"
    """How the cap is wired. The ERP experts learned against linked mastoids."""
    sound_delay_ms: float = Field(0, ge=0, le=MAX_DELAY_MS)
    """From the trigger's pulse to the sound at the ear. Wired headphones have none."""
    audio_device: str = Field("", max_length=200)
    """Part of an ALSA device's name; empty for the first that is not the Pi's own."""
    full_scale_db: float | None = Field(None, ge=70, le=130)
    """The measured dB SPL of a full-scale 1 kHz sine in the headphones. See calibration.py."""
    key_device: _InputPath = ""
    """The USB key that serves as the button; empty for the amplifier's pin."""
    novel_folder: _FullPath = ""
    """The clinic's own novel sounds as WAV files; empty for synthesised ones."""

    @property
    def electrodes(self) -> tuple[str, ...]:
        return MONTAGES[self.channels]

    def setup(self) -> Setup:
        return Setup(
            kind=self.amplifier,
            port=self.port or None,
            channels=self.channels,
            gain=self.gain,
            invert=None if self.polarity == "usual" else self.polarity == "reference minus scalp",
        )


def load_settings(store: Store) -> Settings:
    """Return the stored settings, or the defaults.

    A device that an earlier release set up keeps that release's protocol and wiring.
    """
    stored = store.database.get(SETTINGS)
    if stored is None and store.database.get(BEGAN_ON) is None:
        return Settings(protocol="adaptive", reference="one earlobe")
    settings = Settings.model_validate_json(stored or "{}")
    if stored and "reference" not in settings.model_fields_set:
        return settings.model_copy(update={"reference": "one earlobe"})
    return settings


def save_settings(store: Store, settings: Settings) -> None:
    store.database.put(SETTINGS, settings.model_dump_json())
