"""The functions behind `screen` and `inspect`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.imaging import normalise
from erpscreen.analysis.measures import Measures, Minimums, measure_visit
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.errors import InputError
from erpscreen.locations import data_directory
from erpscreen.model import bundle
from erpscreen.model.bundle import Bundle
from erpscreen.model.library import Library
from erpscreen.model.result import Result
from erpscreen.model.screening import decide
from erpscreen.recording.bids import VisitFiles, find_visits, read_run
from erpscreen.recording.read import ReadOptions
from erpscreen.recording.regions import RegionTable, read_regions
from erpscreen.recording.summary import Inspection, summarise
from erpscreen.recording.types import Recording

AnyPath = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `erpscreen screen`, under the same names."""

    standard: Sequence[str] = ()
    target: Sequence[str] = ()
    novel: Sequence[str] = ()
    button: Sequence[str] = ()
    rest: Sequence[str] = ()
    assume_rest: bool = False
    channels: Sequence[str] = ()
    rate_hz: float | None = None
    unit: str | None = None
    invert: bool = False
    min_clean_seconds: float = Minimums.clean_seconds
    min_trials: int = Minimums.trials
    mri: AnyPath | None = None
    pet: AnyPath | None = None


def _each(labels: Sequence[str]) -> Sequence[str]:
    return [labels] if isinstance(labels, str) else labels


@dataclass(frozen=True)
class Reader:
    """Checked options, ready for any number of visits."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    labels: EventLabels = field(default_factory=EventLabels)
    minimums: Minimums = field(default_factory=Minimums)
    tables: dict[str, RegionTable] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Options | None) -> "Reader":
        o = options or Options()
        channels = o.channels.split(",") if isinstance(o.channels, str) else o.channels
        return cls(
            ReadOptions(channels=channels, rate_hz=o.rate_hz, unit=o.unit, invert=o.invert),
            EventLabels(
                standard=_each(o.standard),
                target=_each(o.target),
                novel=_each(o.novel),
                button=_each(o.button),
                rest=_each(o.rest),
                assume_rest=o.assume_rest,
            ),
            Minimums(clean_seconds=o.min_clean_seconds, trials=o.min_trials),
            {kind: read_regions(Path(p)) for kind, p in (("mri", o.mri), ("pet", o.pet)) if p},
        )

    def measure(
        self, recordings: Sequence[Recording], recipe: AnalysisRecipe, participant: str | None
    ) -> Measures:
        measures = measure_visit(recordings, recipe, self.labels, self.minimums)
        for kind, table in self.tables.items():
            regions = table.of(participant)
            if regions is None:
                measures.warnings.append(f"{table.name} has no row for {participant}.")
                continue
            if table.simulated and not measures.simulated:
                raise InputError(f"{table.name} is SIMULATED and the recording is real; drop one.")
            measures.regions[kind] = normalise(kind, regions, recipe.imaging, table.name)
        return measures

    def screen(self, visit: VisitFiles, model: Bundle, given: Sequence[Recording] = ()) -> Result:
        recordings = [*given, *(read_run(path, self.reading) for path in visit.paths)]
        design = model.manifest.design
        result = decide(self.measure(recordings, design.analysis, visit.participant), model)
        used = {expert.modality for panel in design.panels for expert in panel.experts}
        result.warnings += [
            f"The model has no {kind.upper()} experts, so {table.name} was not used."
            for kind, table in self.tables.items()
            if kind not in used
        ]
        result.participant, result.session = visit.participant, visit.session
        result.files = [recording.name for recording in recordings]
        return result


def load_bundle(path: AnyPath | None = None) -> Bundle:
    """Load a model bundle; without a path, the active one."""
    if path:
        return bundle.load_bundle(Path(path))
    return Library(data_directory()).active()


def _loaded(model: Bundle | AnyPath | None) -> Bundle:
    return model if isinstance(model, Bundle) else load_bundle(model)


def read_recording(path: AnyPath, options: Options | None = None) -> Recording:
    """Open a file of any known format. Its samples are read when they are needed."""
    return read_run(Path(path), Reader.of(options).reading)


def inspect(path: AnyPath, options: Options | None = None) -> Inspection:
    """Say what a file holds."""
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
    given = [run for run in runs if isinstance(run, Recording)]
    return Reader.of(options).screen(visit, _loaded(model), given)


def screen_folder(
    folder: AnyPath, *, model: Bundle | AnyPath | None = None, options: Options | None = None
) -> Iterator[Result | InputError]:
    """Screen each visit in a folder. One that cannot be read yields its error, and the rest go on."""
    reader, loaded = Reader.of(options), _loaded(model)
    for visit in find_visits(Path(folder)):
        try:
            yield reader.screen(visit, loaded)
        except InputError as error:
            yield error
