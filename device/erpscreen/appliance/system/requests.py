"""All that the web server may ask of the helper, and the answers. Each is one line of JSON."""

from enum import StrEnum, auto
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field


class Stage(StrEnum):
    """How far the encrypted data is from being used."""

    NEW = auto()
    """It has not been set up, or its set-up did not finish."""
    LOCKED = auto()
    CHECKING = auto()
    """It is unlocked, and an update is being tried on a copy of its database."""
    OPEN = auto()


class WiFiMode(StrEnum):
    OFF = auto()
    OWN = auto()
    """The box offers its own network."""
    JOINING = auto()
    UNCONFIRMED = auto()
    """It has joined a new network, and leaves it unless someone reaches the page there."""
    JOINED = auto()


class WiFiState(BaseModel):
    mode: WiFiMode = WiFiMode.OFF
    network: str = ""
    """The clinic's network that it is on, or is joining."""
    saved: str = ""
    failed: str = ""
    """The network that it last had to give up."""


class SystemState(BaseModel):
    stage: Stage
    name: str
    card_problems: list[Any] = []
    """What is wrong with erpscreen.txt, each as `i18n.as_data` gives it."""
    has_setup_code: bool = True
    wifi: WiFiState = WiFiState()
    has_usb_key: bool = False
    is_update_on_trial: bool = False
    was_update_kept: bool = False
    """Since the power came on."""
    has_update_failed: bool = False


class Plain(BaseModel):
    """A request that needs nothing more than its name."""

    action: Literal[
        "state",
        "finish set-up",
        "remove usb key",
        "keep wifi",
        "forget wifi",
        "restart",
        "shut down",
        "logs",
    ]


class SetUp(BaseModel):
    """Encrypt a new card. The answer's text is the recovery key."""

    action: Literal["set up"] = "set up"
    code: str
    passphrase: str


class Unlock(BaseModel):
    """Here and below, `secret` is the passphrase or the recovery key."""

    action: Literal["unlock"] = "unlock"
    secret: str


class ChangePassphrase(BaseModel):
    action: Literal["change passphrase"] = "change passphrase"
    secret: str
    passphrase: str


class NewRecoveryKey(BaseModel):
    action: Literal["new recovery key"] = "new recovery key"
    secret: str


class NewUsbKey(BaseModel):
    action: Literal["new usb key"] = "new usb key"
    secret: str
    stick: str


class ProveOwner(BaseModel):
    """Use up a new set-up code from the card, with the recovery key, to replace an administrator."""

    action: Literal["prove owner"] = "prove owner"
    code: str
    recovery_key: str


class JoinWiFi(BaseModel):
    action: Literal["join wifi"] = "join wifi"
    network: str
    password: str


class InstallUpdate(BaseModel):
    """Write an update to the other slot, for the next start to try. The answer comes when it has."""

    action: Literal["install update"] = "install update"
    path: str


Request = Annotated[
    Plain
    | SetUp
    | Unlock
    | ChangePassphrase
    | NewRecoveryKey
    | NewUsbKey
    | ProveOwner
    | JoinWiFi
    | InstallUpdate,
    Field(discriminator="action"),
]


class Answer(BaseModel):
    text: str = ""
    error: Any = None
    """A message, as `i18n.as_data` gives it."""
    is_denied: bool = False
    """Whether the error is a wrong secret."""
