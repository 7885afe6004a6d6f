"""Encrypt and decrypt a backup as OpenPGP, through GnuPG, so that it opens without erpscreen."""

import os
import subprocess
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from erpscreen.errors import DeviceError, InputError
from erpscreen.filesystem import check_file, write_atomically
from erpscreen.i18n import lazy_tr

SHORTEST, LONGEST = 12, 200
_FILE = "backup-passphrase"
# The most hashing of the passphrase that OpenPGP allows. Recordings hardly compress.
_ENCRYPT = (
    *("--symmetric", "--cipher-algo", "AES256", "--compress-algo", "none"),
    *("--s2k-digest-algo", "SHA512", "--s2k-count", "65011712"),
)
# An OpenPGP file that is encrypted with a passphrase starts with a packet of type 3.
_STARTS = (b"\x8c", b"\x8d", b"\xc3", b"-----BEGIN PGP MESSAGE")


def normalised(passphrase: str) -> str:
    """Return the same text for every way in which a keyboard can make an accent or a space."""
    return unicodedata.normalize("NFC", " ".join(passphrase.split()))


def read_passphrase_file(path: Path) -> str:
    """Return a file's first line that is not blank."""
    check_file(path, 1 << 20)
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = ""
    passphrase = normalised("".join(text.strip().splitlines()[:1]))
    if not (passphrase and passphrase.isprintable() and len(passphrase) <= LONGEST):
        raise InputError(f"{path.name} holds no passphrase; save it as one line of UTF-8 text.")
    return passphrase


def stored_passphrase(root: Path) -> str | None:
    """Return the passphrase that this device gives its backups, if it has one."""
    return (root / _FILE).read_text("utf-8") if (root / _FILE).exists() else None


def store_passphrase(root: Path, passphrase: str) -> None:
    if passphrase != stored_passphrase(root):
        write_atomically(root / _FILE, passphrase.encode(), mode=0o600)


def is_encrypted(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(32).startswith(_STARTS)


@contextmanager
def encrypting(file: IO[bytes], passphrase: str) -> Iterator[IO[bytes]]:
    """Yield a stream, and write it to `file` encrypted."""
    with _gpg(passphrase, _ENCRYPT, subprocess.PIPE, file) as gpg:
        assert gpg.stdin
        yield gpg.stdin
    if gpg.returncode:
        raise DeviceError(
            "The backup could not be written; check that there is room for it. A stick that is "
            "formatted as FAT holds no file over 4 GB, so use exFAT."
        )


@contextmanager
def decrypting(path: Path, passphrase: str) -> Iterator[IO[bytes]]:
    """Yield the decrypted stream. It can be trusted only once the block has ended without an error."""
    with path.open("rb") as file, _gpg(passphrase, ("--decrypt",), file, subprocess.PIPE) as gpg:
        assert gpg.stdout
        has_opened = bool(gpg.stdout.peek(1))  # type: ignore[attr-defined]
        if has_opened:
            yield gpg.stdout
    if not has_opened:
        raise InputError(
            lazy_tr(
                "That passphrase does not open {name}; give the one that the box had when the "
                "backup was made.",
                name=path.name,
            )
        )
    if gpg.returncode:
        raise not_whole(path)


def not_whole(path: Path) -> InputError:
    return InputError(
        lazy_tr("{name} is not a whole erpscreen backup; use another copy.", name=path.name)
    )


@contextmanager
def _gpg(
    passphrase: str, options: tuple[str, ...], source: IO[bytes] | int, sink: IO[bytes] | int
) -> Iterator[subprocess.Popen[bytes]]:
    """Run GnuPG with no settings, no agent and no network, and the passphrase in a pipe."""
    readable, writable = os.pipe()
    with os.fdopen(writable, "wb") as pipe:
        pipe.write(passphrase.encode())
    with tempfile.TemporaryDirectory() as home, os.fdopen(readable, "rb"):
        command = [
            *("gpg", "--homedir", home, "--batch", "--no-autostart", "--no-symkey-cache"),
            *("--pinentry-mode", "loopback", "--passphrase-fd", str(readable), *options),
        ]
        try:
            gpg = subprocess.Popen(
                command,
                stdin=source,
                stdout=sink,
                stderr=subprocess.DEVNULL,
                pass_fds=[readable],
            )
        except FileNotFoundError:
            raise DeviceError("A passphrase needs GnuPG; install the package gpg.") from None
        with suppress(BrokenPipeError), gpg:
            yield gpg
