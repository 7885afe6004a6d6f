"""The public functions. They are the top layer: only the command line imports this module."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from erpscreen.decision.result import Result
from erpscreen.errors import InputError, join_names
from erpscreen.filesystem import data_directory
from erpscreen.formats.bids.visits import VisitFiles, survey_folder
from erpscreen.model import bundle
from erpscreen.model.bundle import Bundle
from erpscreen.model.registry import ModelRegistry
from erpscreen.pipeline.options import AnyPath, Options
from erpscreen.pipeline.parallel import screen_or_fail
from erpscreen.pipeline.runs import Run, open_runs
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


def read_recording(path: Run, options: Options | None = None) -> Recording:
    """Open a file of any known format, or an MNE object. Samples are read when they are needed."""
    pipeline = Pipeline.of(options)
    visit, given = open_runs([path], pipeline.reading)
    recordings = [*given, *pipeline.read(visit)]
    if len(recordings) != 1:
        raise InputError(f"This takes one recording, and was given {len(recordings)}.")
    return recordings[0]


def inspect(path: Run, options: Options | None = None) -> Inspection:
    """Return a summary of what a file or an MNE object holds."""
    return summarise(read_recording(path, options))


def screen(
    *runs: Run | Iterable[Run],
    model: Bundle | AnyPath | None = None,
    options: Options | None = None,
) -> Result:
    """Screen one visit: files, Recordings, or MNE's Raw, Epochs and Evoked, singly or in a list.

    A model with imaging experts also screens the options' tables alone.
    """
    pipeline, loaded = Pipeline.of(options), _as_bundle(model)
    visit, given = open_runs(runs, pipeline.reading)
    if not (visit.paths or given):
        visit, *others = pipeline.people_in_tables(loaded)
        if others:
            raise InputError(
                f"The tables hold {len(others) + 1} people; give one person's, or screen them all "
                "with the command `erpscreen screen`."
            )
    return pipeline.screen(visit, loaded, given)


def write_report(
    result: Result,
    path: AnyPath,
    *runs: Run | Iterable[Run],
    model: Bundle | AnyPath | None = None,
    options: Options | None = None,
    language: str = "en",
) -> None:
    """Write a result's report, as .pdf or .html.

    Given the runs, model and options of `screen` again, it also shows their date and their EEG.
    """
    from erpscreen.report.files import context_of, save_report

    if not isinstance(result, Result):
        raise InputError("write_report takes what screen returned, and then the report's name.")
    pipeline = Pipeline.of(options)
    visit, given = open_runs(runs, pipeline.reading)
    recordings = [*given, *pipeline.read(visit)]
    loaded = _as_bundle(model)
    if recordings:
        again = pipeline.screen(VisitFiles(()), loaded, recordings)
        if (again.rest, again.quality) != (result.rest, result.quality):
            raise InputError(
                f"This result, of {join_names(result.files)}, was not made from these runs with this "
                "model and these options; give those runs, or none at all."
            )
    if not Path(path).parent.is_dir():
        raise InputError(f"There is no folder {Path(path).parent}; make it, or name another.")
    save_report(Path(path), result, context_of(recordings, pipeline, loaded), language)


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
