"""The runs of a visit, however a program gives them: as paths, Recordings or MNE's objects."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from erpscreen.errors import InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.formats.reader import with_options
from erpscreen.pipeline.options import AnyPath
from erpscreen.recording.types import ReadOptions, Recording


class MneObject(Protocol):
    """MNE's Raw, Epochs or Evoked."""

    @property
    def info(self) -> Any: ...


Run = AnyPath | Recording | MneObject


def open_runs(runs: Iterable[object], reading: ReadOptions) -> tuple[VisitFiles, list[Recording]]:
    """Return the runs that are files, with whose visit it is, and all the others as Recordings."""
    paths, recordings, objects = [], [], []
    for run in _flattened(runs):
        if isinstance(run, str | os.PathLike):
            paths.append(Path(run))
        elif isinstance(run, Recording):
            recordings.append(with_options(run, reading))
        else:
            objects.append(run)
    visit = VisitFiles.of(tuple(paths))
    if not objects:
        return visit, recordings
    from erpscreen.formats.mne_objects import files_of, is_mne_object, read_objects

    for value in objects:
        if not is_mne_object(value):
            raise InputError(
                f"A run cannot be of type {type(value).__name__}; give a path, or MNE's Raw, Epochs "
                "or Evoked, or for an array use Recording.from_array."
            )
    if len(set(map(id, objects))) < len(objects):
        raise InputError("An object is given twice, which would double its weight; give it once.")
    sources = [path for value in objects for path in files_of(value)]
    named = VisitFiles.of(tuple({path.resolve(): path for path in [*paths, *sources]}.values()))
    return replace(named, paths=visit.paths), [*recordings, *read_objects(objects, reading)]


def _flattened(runs: Iterable[object]) -> Iterator[object]:
    for run in runs:
        if isinstance(run, list | tuple | Iterator) and not hasattr(run, "info"):
            yield from run
        else:
            yield run
