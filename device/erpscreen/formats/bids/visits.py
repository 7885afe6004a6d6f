"""The visits in a folder."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError, join_names, repair_encoding
from erpscreen.formats.companions import is_companion, without_companion_files
from erpscreen.formats.registry import BINARY_SUFFIXES, is_recording
from erpscreen.formats.unsupported import check_supported, why_unsupported
from erpscreen.i18n import lazy_tr

_LAYOUTS = ("sub-*/eeg", "sub-*/ses-*/eeg", "ses-*/eeg", "eeg", ".")
_RUN = re.compile(r"sub-.*(?:_eeg|[_-](?:ave|epo)(?:-\d+)?)\.[\w.]+")
_NOT_RECORDINGS = re.compile(
    r"[.~]|licen[cs]e|readme|changes|participants\.|thumbs\.db|desktop\.ini|.*\.(?:json|md|html?|pdf)$|"
    r"(?:.*_)?(?:events|channels|electrodes|scans|sessions)\.tsv$"
)
_BIDS_FOLDERS = re.compile(r"(?:sub|ses)-.*|eeg|code|derivatives|sourcedata|stimuli|phenotype")


@dataclass(frozen=True)
class VisitFiles:
    """The runs of one visit."""

    paths: tuple[Path, ...]
    participant: str | None = None
    session: str | None = None

    @classmethod
    def of(cls, paths: tuple[Path, ...]) -> "VisitFiles":
        """One visit's files, with the participant and session that their BIDS names agree on."""
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError("A file is given twice, which would double its weight; give it once.")
        paths = without_companion_files(paths)
        subjects = {entities(path).get("sub") for path in paths} - {None}
        sessions = {entities(path).get("ses") for path in paths}
        if len(subjects) > 1:
            raise InputError(
                lazy_tr(
                    "Files given together are the runs of one visit, but these belong to {count} "
                    "participants; give their BIDS folder instead.",
                    count=len(subjects),
                )
            )
        session = sessions.pop() if len(sessions) == 1 else None
        return cls(
            paths,
            f"sub-{subjects.pop()}" if subjects else None,
            f"ses-{session}" if session else None,
        )


def is_run(path: Path) -> bool:
    """Whether a file is named as a BIDS run."""
    return bool(_RUN.fullmatch(path.name.lower()))


def entities(path: Path) -> dict[str, str]:
    """The BIDS entities in a file's name, such as {"sub": "01", "task": "rest"}."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9]+)", path.name))


@dataclass(frozen=True)
class Survey:
    """The visits in a folder, and the reasons why its other files were skipped."""

    visits: list[VisitFiles]
    foreign: list[str]
    """A sentence for each recording in a format that is not read."""
    others: list[str]
    """A sentence for each other kind of thing that was passed over."""

    @property
    def skipped(self) -> list[str]:
        return [*self.foreign, *self.others]


def find_visits(folder: Path) -> list[VisitFiles]:
    return survey_folder(folder).visits


def survey_folder(folder: Path) -> Survey:
    """Find a folder's visits: one per participant and session in BIDS, otherwise one per file."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; check the path.")
    check_supported(folder)
    directories = [directory for layout in _LAYOUTS for directory in _matching(folder, layout)]
    paths = [path for directory in directories for path in sorted(directory.iterdir())]
    paths = [p for p in paths if not _NOT_RECORDINGS.match(p.name.lower()) and not is_companion(p)]
    recordings = list(without_companion_files(tuple(filter(is_recording, paths))))
    runs: dict[tuple[str, str], list[Path]] = defaultdict(list)
    bids_runs = [path for path in recordings if is_run(path)]
    # A run that was saved in two formats counts once, and text comes last.
    bids_runs.sort(key=lambda path: not path.name.lower().endswith(BINARY_SUFFIXES))
    file_by_run = {path.parent / path.name.partition(".")[0]: path for path in reversed(bids_runs)}
    for path in sorted(file_by_run.values()):
        runs[entities(path).get("sub", ""), entities(path).get("ses", "")].append(path)
    groups = [runs[visit] for visit in sorted(runs)] or [[path] for path in recordings]
    visits = [VisitFiles.of(tuple(group)) for group in groups]
    used = {path for group in groups for path in group}
    unread = {path: why_unsupported(path) for path in paths if not is_recording(path)}
    unknown = [path for path, why in unread.items() if not why]
    used_folders = {parent for path in used for parent in path.parents}
    misnamed = [path for path in recordings if path not in used and path not in bids_runs]
    duplicates = [path for path in bids_runs if path not in used]
    unknown_files = [path for path in unknown if not path.is_dir()]
    subfolders = [p for p in unknown if p.is_dir() and not _BIDS_FOLDERS.fullmatch(p.name)]
    empty_subjects = [path for path in _matching(folder, "sub-*") if path not in used_folders]
    others = []
    for skipped, why in (
        (misnamed, "not named as a run of this BIDS folder (sub-..._eeg); screen it by itself"),
        (duplicates, "the same run is there in another format"),
        (unknown_files, "not in a format that erpscreen knows; if it is EEG, export it as EDF"),
        (subfolders, "folders within a folder are not searched; screen each by itself"),
        (empty_subjects, "no recording was found in its eeg folder"),
    ):
        if skipped:
            others.append(f"{join_names(repair_encoding(path.name) for path in skipped)}: {why}.")
    contents = Survey(visits, [why for why in unread.values() if why], others)
    if not visits:
        advice = f". Not screened: {' '.join(contents.skipped[:3])}" if contents.skipped else ""
        raise InputError(
            f"{folder} holds no recordings that can be read"
            + (advice or "; give a BIDS folder, or the files.")
        )
    return contents


def _matching(folder: Path, layout: str) -> list[Path]:
    return [folder] if layout == "." else [d for d in sorted(folder.glob(layout)) if d.is_dir()]
