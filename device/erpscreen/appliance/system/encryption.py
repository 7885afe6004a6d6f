"""The data partition, which LUKS encrypts, and its keys."""

import os
import re
import secrets
import shutil
from enum import IntEnum
from pathlib import Path

from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.system.paths import DATA, DATA_PARTITION, USER, card_device
from erpscreen.appliance.system.programs import attempt, run, secret_file
from erpscreen.appliance.system.recovery_key import is_recovery_key, new_recovery_key, plain_code
from erpscreen.errors import DeviceError
from erpscreen.filesystem import sync_file, write_atomically

_MAPPED = Path("/dev/mapper/erpscreen")
_UNFINISHED = "unfinished"
# A Pi 4 has no AES instructions, and Adiantum is made for such processors.
_CIPHER = (
    "--cipher",
    "xchacha12,aes-adiantum-plain64",
    "--key-size",
    "256",
    "--sector-size",
    "4096",
)
_FOR_A_PASSPHRASE = ("--pbkdf", "argon2id", "--pbkdf-memory", "262144")
_FOR_A_RANDOM_KEY = ("--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000")
_WRONG_KEY = 2  # cryptsetup's exit code


class Slot(IntEnum):
    """LUKS's key slots. The passphrase has two, so that the new one is there before the old goes."""

    PASSPHRASE = 0
    OTHER_PASSPHRASE = 1
    RECOVERY_KEY = 2
    USB_KEY = 3


class EncryptedData:
    def __init__(self) -> None:
        self._read_header()

    def _read_header(self) -> None:
        """A header that cannot be read, as after a cut while it was made, counts as a new card.

        That endangers no data, since setting up takes a set-up code that has not been used.
        """
        header = attempt("cryptsetup", "luksDump", DATA_PARTITION).stdout.decode(errors="replace")
        fields = dict(re.findall(r"^(UUID|Label):\s+(.*)", header, re.MULTILINE))
        self.slots = set(map(int, re.findall(r"^  (\d+): luks2$", header, re.MULTILINE)))
        self._usb_file = f"erpscreen-{fields.get('UUID', '')[:8]}.key"
        self.is_set_up = fields.get("Label", _UNFINISHED) != _UNFINISHED

    @property
    def is_open(self) -> bool:
        return DATA.is_mount()

    def create(self, passphrase: str) -> str:
        """Fill the card with a new, empty partition, open it, and return its recovery key.

        It counts as new until `finish`, so that nobody keeps records without having seen that key.
        """
        assert not self.is_set_up
        if self.is_open:
            run("umount", DATA)
        if _MAPPED.exists():
            run("cryptsetup", "close", _MAPPED.name)
        _grow_partition()
        label = ("--type", "luks2", "--label", _UNFINISHED, "--batch-mode")
        _cryptsetup(passphrase, "luksFormat", *label, *_CIPHER, *_FOR_A_PASSPHRASE)
        self._read_header()
        key = self.new_recovery_key(passphrase)
        _cryptsetup(
            plain_code(key), "open", "--key-slot", str(Slot.RECOVERY_KEY), name=_MAPPED.name
        )
        run("mke2fs", "-q", "-F", "-t", "ext4", "-m", "0", "-i", "65536", _MAPPED)
        _mount()
        shutil.chown(DATA, USER, USER)
        DATA.chmod(0o700)
        return key

    def finish(self) -> None:
        os.sync()
        run("cryptsetup", "config", "--label", "erpscreen", DATA_PARTITION)
        self._read_header()

    def unlock(self, secret: str) -> None:
        """Open the data with the passphrase or the recovery key, or only check that if it is open."""
        self._open(*_as_key(secret))

    def unlock_from(self, stick: Path) -> None:
        """Open the data if this box's key is on the stick."""
        path = stick / self._usb_file
        if Slot.USB_KEY in self.slots and path.is_file():
            with path.open(errors="replace") as file:
                self._open(file.read(64), ("--key-slot", str(Slot.USB_KEY)))

    def check(self, secret: str) -> None:
        key, slot = _as_key(secret)
        _cryptsetup(key, "open", "--test-passphrase", *slot)

    def _open(self, key: str, slot: tuple[str, ...]) -> None:
        if _MAPPED.exists():
            _cryptsetup(key, "open", "--test-passphrase", *slot)
        else:
            _cryptsetup(key, "open", *slot, name=_MAPPED.name)
        if not self.is_open:
            attempt("e2fsck", "-p", _MAPPED)
            _mount()

    def change_passphrase(self, secret: str, passphrase: str) -> None:
        old, new = Slot.PASSPHRASE, Slot.OTHER_PASSPHRASE
        if old not in self.slots:
            old, new = new, old
        self._replace_key(secret, new, passphrase, _FOR_A_PASSPHRASE)
        self.remove_key(old)

    def new_recovery_key(self, secret: str) -> str:
        if is_recovery_key(secret):
            raise DeviceError("Give the passphrase here, as the recovery key is what is replaced.")
        key = new_recovery_key()
        self._replace_key(secret, Slot.RECOVERY_KEY, plain_code(key), _FOR_A_RANDOM_KEY)
        return key

    def new_usb_key(self, secret: str, stick: Path) -> None:
        self.check(secret)
        key = secrets.token_hex(32)
        write_atomically(stick / self._usb_file, key.encode())
        sync_file(stick / self._usb_file)
        self._replace_key(secret, Slot.USB_KEY, key, _FOR_A_RANDOM_KEY)

    def remove_key(self, slot: Slot) -> None:
        if slot in self.slots:
            run("cryptsetup", "luksKillSlot", "--batch-mode", DATA_PARTITION, str(slot))
            self._read_header()

    def _replace_key(self, secret: str, slot: Slot, new: str, hashing: tuple[str, ...]) -> None:
        if slot in self.slots:
            self.check(secret)
            self.remove_key(slot)
        key, _ = _as_key(secret)
        with secret_file(new) as path:
            _cryptsetup(key, "luksAddKey", "--new-key-slot", str(slot), *hashing, name=path)
        self._read_header()


def _as_key(secret: str) -> tuple[str, tuple[str, ...]]:
    """Return a secret as LUKS has it, and the options that name its slot, if that is known."""
    if is_recovery_key(secret):
        return plain_code(secret), ("--key-slot", str(Slot.RECOVERY_KEY))
    return secret, ()


def _cryptsetup(key: str, *options: str, name: str | Path = "") -> None:
    """Run cryptsetup on the partition. `name` is the action's second argument, if it has one."""
    arguments = [DATA_PARTITION, name] if name else [DATA_PARTITION]
    code = attempt(
        "cryptsetup", *options, "--key-file=-", *arguments, given=key.encode()
    ).returncode
    if code == _WRONG_KEY:
        raise DeniedError("That is neither this box's passphrase nor its recovery key.")
    if code:
        raise DeviceError(
            "The encrypted data cannot be reached; switch the box off and on. If that does not "
            "help, write a new card and restore a backup."
        )


def _mount() -> None:
    run("mount", "-o", "noatime,noexec,nosuid,nodev", _MAPPED, DATA)


def _grow_partition() -> None:
    card = card_device()
    for number in ("4", "6"):  # the extended partition, and the data inside it
        run("sfdisk", "--no-reread", "--no-tell-kernel", "-N", number, card, given=b",+")
    run("partx", "--update", "--nr", "6", card)
    run("udevadm", "settle")
