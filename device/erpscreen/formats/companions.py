"""Files that are only a part of a recording, and the main file that each belongs to."""

import re
import struct
from contextlib import suppress
from pathlib import Path

NIHON_KOHDEN = rb"(?:EEG-[12]\d00|QI-403A|DAE-2100)"

_NIHON_KOHDEN_PARTS = (".21e", ".pnt", ".log", ".cmt", ".cn2", ".cn3", ".evt", ".bft", ".ptn")
_MAIN_SUFFIXES = {
    **dict.fromkeys(_NIHON_KOHDEN_PARTS, (".EEG",)),
    **dict.fromkeys((".eeg", ".dat", ".vmrk"), (".vhdr",)),
    ".fdt": (".set",),
    ".evt": (".cnt", ".EEG"),
    ".trg": (".cnt",),
    ".seg": (".cnt",),
}
_ALWAYS_PARTS = (".vmrk", ".fdt", ".21e", ".pnt")
# The end of a split FIF's part: the tag that says "next file", then the tag with that file's name.
_NEXT_PART = struct.pack(">5i2i", 115, 3, 4, 0, 2, 118, 10)


def find_sibling(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case."""
    if (path.parent / name).is_file():
        return path.parent / name
    for sibling in path.parent.iterdir():
        if sibling.name.casefold() == name.casefold() and sibling.is_file():
            return sibling
    return None


def main_file(path: Path) -> Path | None:
    """The main file next to this one, if this one is only a part of a recording."""
    for suffix in _MAIN_SUFFIXES.get(path.suffix.lower(), ()):
        if main := find_sibling(path, path.stem + suffix):
            return main
    return None


def main_suffix(path: Path) -> str | None:
    """The ending of the file to give instead, if this one is only a part."""
    if main := main_file(path):
        return main.suffix
    suffix = path.suffix.lower()
    return _MAIN_SUFFIXES[suffix][0] if suffix in _ALWAYS_PARTS else None


def is_companion(path: Path) -> bool:
    return main_file(path) is not None


def without_companion_files(paths: tuple[Path, ...]) -> tuple[Path, ...]:
    """The paths without those that are read through another of them."""
    if len(paths) < 2:
        return paths
    absolute_paths = {path.absolute() for path in paths}
    split_parts = {part.absolute() for path in paths for part in later_parts(path)}

    def is_part(path: Path) -> bool:
        if path.absolute() in split_parts:
            return True
        main = main_file(path) if path.exists() else None
        return main is not None and main.absolute() in absolute_paths

    return tuple(path for path in paths if not is_part(path))


def later_parts(path: Path) -> list[Path]:
    """The files in which a split FIF continues."""
    parts = [path]
    while (following := _next_part(parts[-1])) and following not in parts:
        parts.append(following)
    return parts[1:]


def _next_part(path: Path) -> Path | None:
    if path.suffix.lower() != ".fif":
        return None
    with suppress(OSError), path.open("rb") as file:  # the reader says what is wrong with it
        file.seek(max(0, path.stat().st_size - 4096))
        if tag := re.search(re.escape(_NEXT_PART) + rb"(.{4}).{4}(.*)", file.read(), re.DOTALL):
            name = tag[2][: int.from_bytes(tag[1], "big")].decode(errors="replace")
            return path.parent / Path(name.replace("\0", "")).name
    return None
