"""The public functions. They are the top layer: only the command line imports this module."""

from collections.abc import Iterator
from pathlib import Path

from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.visits import VisitFiles, survey_folder
from erpscreen.model import bundle
from erpscreen.model.bundle import Bundle
from erpscreen.model.registry import ModelRegistry
from erpscreen.pipeline.options import AnyPath, Options
from erpscreen.pipeline.parallel import screen_or_fail
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.summary import Inspection, summarise
from erpscreen.recording.types import Recording


def load_bundle(path: AnyPath | None = None) -> Bundle:
    """Load a model bundle; without a path, the active one."""
    if path:
        return bundle.load_bundle(Path(path))
    return ModelRegistry(data_directory()).active()


def _as_bundle(model: Bundle | AnyPath | None) -> Bundle:
    return model if isinstance(model, Bundle) else load_bundle(model)


def read_recording(path: AnyPath, options: Options | None = None) -> Recording:
    """Open a file of any known format. Its samples are read when they are needed."""
    return read_run(Path(path), Pipeline.of(options).reading)


def inspect(path: AnyPath, options: Options | None = None) -> Inspection:
    """Return a summary of what a file holds."""
    return summarise(read_recording(path, options))


def screen(
    *runs: AnyPath | Recording,
    model: Bundle | AnyPath | None = None,
    options: Options | None = None,
) -> Result:
    """Screen one visit, given as one or more files or recordings."""
    if not runs:
        raise InputError("There is nothing to screen; give at least one recording.")
    visit = VisitFiles.of(tuple(Path(run) for run in runs if not isinstance(run, Recording)))
    recordings = [run for run in runs if isinstance(run, Recording)]
    return Pipeline.of(options).screen(visit, _as_bundle(model), recordings)


def screen_folder(
    folder: AnyPath, *, model: Bundle | AnyPath | None = None, options: Options | None = None
) -> Iterator[Result | InputError]:
    """Screen each visit in a folder. One that cannot be read yields its error, and the rest go on."""
    pipeline, loaded = Pipeline.of(options), _as_bundle(model)
    contents = survey_folder(Path(folder))
    pipeline.check_person_fits(contents.visits)
    for visit in contents.visits:
        yield screen_or_fail(pipeline, loaded, visit)
    yield from (InputError(text) for text in contents.foreign)
