"""A device's models and the keys that it trusts. Format version 1.

Bundles are stored under their hash, and one small file names the active and the previous one. An
update writes the bundle first and then replaces that file, so a power cut leaves one or the other.
"""

import fcntl
import hashlib
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from erpscreen.errors import BundleError, InputError, Message
from erpscreen.filesystem import make_directory, write_atomically
from erpscreen.i18n import lazy_tr, message_of
from erpscreen.model import trust
from erpscreen.model.bundle import Bundle, packaged_path, read_bundle_file, unpack

PACKAGED = "packaged"
_SLOT = rf"^([0-9a-f]{{64}}|{PACKAGED})$"
_STICKS = ("media/*/*.bundle", "media/*/*/*.bundle", "run/media/*/*/*.bundle")


class State(BaseModel):
    format_version: Literal[1] = 1
    active: str = Field(PACKAGED, pattern=_SLOT)
    previous: str | None = Field(None, pattern=_SLOT)
    rolled_back: str | None = None
    """The hash of the model that an administrator last rolled back from."""
    keys: dict[str, trust.TrustedKey] = {}


class ModelRegistry:
    def __init__(self, root: Path, *, simulated: bool = False, careful: bool = False) -> None:
        """With `careful`, a bundle is self-tested in a child process before this one loads it."""
        self._folder, self._simulated, self._careful = root / "models", simulated, careful
        self._loaded: tuple[State, Bundle] | None = None
        self._loading = threading.Lock()
        self.problems: list[str] = []

    def state(self) -> State:
        path = self._folder / "state.json"
        try:
            return State.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return State()
        except ValidationError:
            raise BundleError(
                lazy_tr(
                    "{path} is damaged or from a newer release; restore a backup, or upgrade "
                    "erpscreen.",
                    path=path,
                )
            ) from None

    def active(self) -> Bundle:
        """Return the active model; failing that the previous one, and then the packaged one."""
        with self._loading:
            state = self.state()
            if self._loaded is None or self._loaded[0] != state:
                self._loaded = state, self._first_that_works(state)
            return self._loaded[1]

    def verify(self, content: bytes, name: str) -> Bundle:
        """Make every check that `install` makes of the bundle itself."""
        return self._verify_and_unpack(content, Path(name), self.state(), careful=True)

    def install(self, content: bytes, name: str) -> tuple[Bundle, bool]:
        """Make a bundle active. Return it, and whether anything changed. It is safe to repeat."""
        offered = self.verify(content, name)
        with self._edit_state() as state:
            current = self.active()
            if offered.sha256 == current.sha256:
                return current, False
            rolled_back = offered.sha256 == state.rolled_back
            trust.check_succession(
                offered.manifest, current.manifest, name, rolled_back=rolled_back
            )
            slot = hashlib.sha256(content).hexdigest()
            write_atomically(self._path(slot), content)
            state.active, state.previous, state.rolled_back = slot, self._slot(current), None
        return offered, True

    def rollback(self) -> Bundle:
        with self._edit_state() as state:
            current = self.active()
            if state.previous in (None, self._slot(current)):
                raise BundleError("There is no earlier model to go back to.")
            assert state.previous is not None
            earlier = self._load(state.previous, state, lazy_tr("The earlier model"))
            state.active, state.previous = state.previous, self._slot(current)
            state.rolled_back = current.sha256
        return earlier

    def trust_key(self, text: str, name: str) -> str:
        """Trust a public key as `erpscreen-train keygen` prints it. Returns its id."""
        match = re.fullmatch(r"ed25519:([0-9a-fA-F]{64})", text.strip())
        if match is None:
            raise InputError(
                "That is not a public key; give the line in the .pub file from keygen."
            )
        key_id = trust.key_id(bytes.fromhex(match[1]))
        with self._edit_state() as state:
            if key_id in state.keys and state.keys[key_id].revoked:
                raise InputError(
                    lazy_tr(
                        "The key {key_id} was revoked, which is final; make a new one.",
                        key_id=key_id,
                    )
                )
            state.keys[key_id] = trust.TrustedKey(name=name, public=match[1].lower())
        return key_id

    def revoke_key(self, key_id: str) -> None:
        """Revoke a key for good. Models that it signed stop running, the active one included."""
        with self._edit_state() as state:
            if key_id not in state.keys:
                raise InputError(
                    lazy_tr(
                        "No key has the id {key_id!r}; see `erpscreen model keys`.", key_id=key_id
                    )
                )
            state.keys[key_id].revoked = True

    def keep_revocations(self, later: State) -> list[str]:
        """Revoke every key that `later` has revoked, and return the ids of those that were trusted."""
        revoked = {key_id: key for key_id, key in later.keys.items() if key.revoked}
        if not revoked:
            return []
        with self._edit_state() as state:
            trusted = [i for i, key in state.keys.items() if i in revoked and not key.revoked]
            state.keys |= revoked
        return trusted

    def keep_rollback(self, later: State) -> bool:
        """Refuse the model that `later` was rolled back from. Return whether it was the active one."""
        if later.rolled_back is None or later.previous in (None, PACKAGED):
            return False
        with self._edit_state() as state:
            state.rolled_back = later.rolled_back
            is_active = state.active == later.previous  # a rollback leaves it as the previous one
            if is_active:
                state.active, state.previous = state.previous or PACKAGED, state.active
        return is_active

    def _path(self, slot: str) -> Path:
        return packaged_path() if slot == PACKAGED else self._folder / f"{slot}.bundle"

    def _slot(self, bundle: Bundle) -> str:
        return PACKAGED if bundle.path == packaged_path() else bundle.path.stem

    def _first_that_works(self, state: State) -> Bundle:
        problems = []
        for slot in dict.fromkeys(filter(None, (state.active, state.previous, PACKAGED))):
            try:
                bundle = self._load(slot, state, lazy_tr("An installed model"))
            except BundleError as error:
                problems.append(message_of(error))
                continue
            version = bundle.manifest.version
            self.problems = [
                lazy_tr(
                    "{problem} Version {version} is used instead.", problem=problem, version=version
                )
                for problem in problems[:1]
            ]
            return bundle
        raise BundleError(problems[-1])

    def _load(self, slot: str, state: State, description: str) -> Bundle:
        """Load and check a stored bundle. Errors say `description`, as its name is only a hash."""
        path = self._path(slot)
        try:
            return self._verify_and_unpack(
                read_bundle_file(path), path, state, careful=self._careful
            )
        except BundleError as error:
            raise BundleError(_renamed(message_of(error), f"{slot}.bundle", description)) from None

    def _verify_and_unpack(
        self, content: bytes, path: Path, state: State, *, careful: bool
    ) -> Bundle:
        payload = trust.verified_payload(content, state.keys, path.name)
        bundle = unpack(payload, path)
        otherwise = lazy_tr(", or give --emulate if the device is emulated")
        trust.check_purpose(
            bundle.manifest, path.name, is_simulated=self._simulated, otherwise=otherwise
        )
        if careful:
            from erpscreen.model.self_test import run_self_test

            run_self_test(payload, path.name)
        elif path != packaged_path():  # there is something to fall back to, so find out now
            _ = bundle.ensemble
        return bundle

    @contextmanager
    def _edit_state(self) -> Iterator[State]:
        """Yield the state under a lock across processes, and save it unless the block raises."""
        make_directory(self._folder)
        descriptor = os.open(self._folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            state = self.state()
            yield state
            write_atomically(self._folder / "state.json", state.model_dump_json(indent=1).encode())
            for path in self._folder.glob("*.bundle"):
                if path.stem not in (state.active, state.previous):
                    path.unlink()
        finally:
            os.close(descriptor)


def bundles_on_usb(root: Path = Path("/")) -> list[Path]:
    """Return the bundles at the top of any mounted USB stick."""
    return sorted(path for pattern in _STICKS for path in root.glob(pattern) if path.name[0] != ".")


def _renamed(message: str, name: str, description: str) -> str:
    """Return the message with a description in place of a file's name, and still translatable."""
    if not isinstance(message, Message):
        return message.replace(name, description)
    figures = {
        key: description if str(value).endswith(name) else value
        for key, value in message.figures.items()
    }
    return Message(message.template, **figures)
