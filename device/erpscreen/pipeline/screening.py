"""The pipeline, from a visit's files to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Self

from erpscreen.analysis.events import EventLabels
from erpscreen.analysis.imaging import normalise
from erpscreen.analysis.measures import Measures, Minimums, measure_visit
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.decision.outcome import decide
from erpscreen.decision.person import Person
from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.findings import Code, Finding, warning
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.formats.tables.regions import RegionTable, read_regions
from erpscreen.i18n import lazy_tr
from erpscreen.model.bundle import Bundle
from erpscreen.model.trust import check_purpose
from erpscreen.pipeline.options import Options, as_labels, person_in
from erpscreen.recording.types import ReadOptions, Recording


@dataclass(frozen=True)
class Pipeline:
    """Checked options, ready for any number of visits."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    labels: EventLabels = field(default_factory=EventLabels)
    minimums: Minimums = field(default_factory=Minimums)
    tables: Mapping[str, RegionTable] = field(default_factory=dict)
    person: Person = field(default_factory=Person)

    @classmethod
    def of(cls, options: Options | None) -> Self:
        options = options or Options()
        if not isinstance(options, Options):
            raise InputError(
                f"options must be an erpscreen.Options, not a {type(options).__name__}."
            )
        channels = options.channels
        if isinstance(channels, str):
            channels = channels.split(",")
        table_paths = {"mri": options.mri, "pet": options.pet}
        for kind, path in table_paths.items():
            if not isinstance(path, str | PathLike | None):
                raise InputError(
                    f"Options({kind}=...) takes a path; save the table as a file first."
                )
        return cls(
            reading=ReadOptions(
                channels=as_labels(channels, "channels"),
                rate_hz=options.rate_hz,
                unit=options.unit,
                invert=options.invert,
            ),
            labels=EventLabels(
                standard=as_labels(options.standard, "standard"),
                target=as_labels(options.target, "target"),
                novel=as_labels(options.novel, "novel"),
                button=as_labels(options.button, "button"),
                rest=as_labels(options.rest, "rest"),
                ignore=as_labels(options.ignore, "ignore"),
                assume_rest=options.assume_rest,
                protocol=options.protocol,
                delay_ms=options.delay_ms,
            ),
            minimums=Minimums(clean_seconds=options.min_clean_seconds, trials=options.min_trials),
            tables={kind: read_regions(Path(path)) for kind, path in table_paths.items() if path},
            person=person_in(options),
        )

    def check_person_fits(self, visits: Sequence[VisitFiles]) -> None:
        """Refuse to give one person's answers to several visits."""
        if len(visits) > 1 and self.person != Person():
            raise InputError(
                "--cognition, --concern, --sudden-onset and --schooling-years are about one person "
                "at one visit; give that visit's files."
            )

    def people_in_tables(self, model: Bundle) -> list[VisitFiles]:
        """Return a visit without recordings for each person in the tables that the model uses."""
        if not self.tables:
            raise InputError("There is nothing to screen; give at least one recording.")
        used = model.manifest.design.modalities
        tables = [table for kind, table in self.tables.items() if kind in used]
        if not tables:
            raise InputError(
                f"{model.path.name} has no expert for {' or '.join(self.tables).upper()}; give a "
                "recording, or with --model a bundle that was trained on such tables."
            )
        names = {key: name for table in tables for key, name in table.names.items()}
        return [VisitFiles((), name) for name in names.values()] or [VisitFiles(())]

    def read(self, visit: VisitFiles) -> list[Recording]:
        return [read_run(path, self.reading) for path in visit.paths]

    def screen(self, visit: VisitFiles, model: Bundle, given: Sequence[Recording] = ()) -> Result:
        """Screen a visit's files, together with any recordings that are `given` already open."""
        design = model.manifest.design
        recordings = [*given, *self.read(visit)]
        measures = self.measure(recordings, design.analysis, visit.participant)
        check_purpose(model.manifest, model.path.name, is_simulated=measures.simulated)
        features, lacking = design.features_of(measures)
        scores = model.ensemble.score([features])
        result = decide(measures, lacking, scores, model)
        return result.with_findings(self._unused_tables(model)).model_copy(
            update={
                "participant": visit.participant,
                "session": visit.session,
                "person": self.person,
                "files": [each.name for each in recordings or self.tables.values()],
            }
        )

    def measure(
        self, recordings: Sequence[Recording], recipe: AnalysisRecipe, participant: str | None
    ) -> Measures:
        """Return the EEG's measures, with this person's rows of the imaging tables."""
        measures = measure_visit(recordings, recipe, self.labels, self.minimums)
        if not recordings:
            measures = replace(measures, simulated=any(t.simulated for t in self.tables.values()))
        regions, warnings = {}, list(measures.warnings)
        for kind, table in self.tables.items():
            if (row := table.of(participant)) is None:
                warnings.append(
                    warning(Code.NO_ROW_IN_TABLE, name=table.name, participant=participant)
                )
            elif table.simulated and not measures.simulated:
                raise InputError(
                    lazy_tr(
                        "{name} is SIMULATED and the recording is real; drop one.", name=table.name
                    )
                )
            else:
                regions[kind] = normalise(kind, row, recipe.imaging, table.name)
        return replace(measures, regions=regions, warnings=tuple(warnings))

    def _unused_tables(self, model: Bundle) -> list[Finding]:
        used = model.manifest.design.modalities
        return [
            warning(Code.TABLE_UNUSED, modality=kind.upper(), name=table.name)
            for kind, table in self.tables.items()
            if kind not in used
        ]
