"""The visits in a folder."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.formats.registry import BINARY_SUFFIXES, SUFFIXES

_ENDINGS = (
    *(f"_eeg{suffix}" for suffix in BINARY_SUFFIXES),
    *(f"{mark}{kind}{suffix}" for mark in "_-" for kind in ("ave", "epo") for suffix in SUFFIXES),
)


@dataclass(frozen=True)
class VisitFiles:
    """The runs of one visit."""

    paths: tuple[Path, ...]
    participant: str | None = None
    session: str | None = None

    @classmethod
    def of(cls, paths: tuple[Path, ...]) -> "VisitFiles":
        """Take the participant and session from BIDS file names, where they all agree."""
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError("A file is given twice, which would double its weight; give it once.")
        subjects = {entities(path).get("sub") for path in paths} - {None}
        sessions = {entities(path).get("ses") for path in paths}
        if len(subjects) > 1:
            raise InputError(
                "Files given together are the runs of one visit, but these belong to "
                f"{len(subjects)} participants; give their BIDS folder instead."
            )
        session = sessions.pop() if len(sessions) == 1 else None
        return cls(
            paths,
            f"sub-{subjects.pop()}" if subjects else None,
            f"ses-{session}" if session else None,
        )


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9]+)", path.name))


def find_visits(folder: Path) -> list[VisitFiles]:
    """A BIDS folder has a visit per participant and session; any other, a visit per file."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; check the path.")
    layouts = ("sub-*/eeg", "sub-*/ses-*/eeg", "ses-*/eeg", "eeg", ".")
    visits: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for directory in (d for layout in layouts for d in _matching(folder, layout)):
        for path in sorted(directory.iterdir()):
            name = path.name.lower()
            if name.startswith("sub-") and name.endswith(_ENDINGS):
                visits[entities(path).get("sub", ""), entities(path).get("ses", "")].append(path)
    if visits:
        return [VisitFiles.of(tuple(visits[visit])) for visit in sorted(visits)]
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.name.lower().endswith(SUFFIXES)
        and not re.match(r"[.~]|licen[cs]e|readme|participants\.", path.name.lower())
    ]
    if not files:
        raise InputError(f"{folder} holds no recordings; give a BIDS folder, or the files.")
    return [VisitFiles.of((path,)) for path in files]


def _matching(folder: Path, layout: str) -> list[Path]:
    return [folder] if layout == "." else [d for d in sorted(folder.glob(layout)) if d.is_dir()]
