"""The pipeline, from a visit's files to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from erpscreen.formats.reader import ReadOptions
from erpscreen.formats.tables.regions import RegionTable, read_regions
from erpscreen.i18n import lazy_tr
from erpscreen.model.bundle import Bundle
from erpscreen.model.trust import check_purpose
from erpscreen.pipeline.options import Options, person_in
from erpscreen.recording.types import Recording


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
        channels = options.channels
        if isinstance(channels, str):
            channels = channels.split(",")
        table_paths = {"mri": options.mri, "pet": options.pet}
        return cls(
            reading=ReadOptions(
                channels=channels, rate_hz=options.rate_hz, unit=options.unit, invert=options.invert
            ),
            labels=EventLabels(
                standard=_as_sequence(options.standard),
                target=_as_sequence(options.target),
                novel=_as_sequence(options.novel),
                button=_as_sequence(options.button),
                rest=_as_sequence(options.rest),
                ignore=_as_sequence(options.ignore),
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

    def screen(self, visit: VisitFiles, model: Bundle, given: Sequence[Recording] = ()) -> Result:
        """Screen a visit's files, together with any recordings that are `given` already open."""
        design = model.manifest.design
        recordings = [*given, *(read_run(path, self.reading) for path in visit.paths)]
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
                "files": [recording.name for recording in recordings],
            }
        )

    def measure(
        self, recordings: Sequence[Recording], recipe: AnalysisRecipe, participant: str | None
    ) -> Measures:
        """Return the EEG's measures, with this person's rows of the imaging tables."""
        measures = measure_visit(recordings, recipe, self.labels, self.minimums)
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
        used = {e.modality for panel in model.manifest.design.panels for e in panel.experts}
        return [
            warning(Code.TABLE_UNUSED, modality=kind.upper(), name=table.name)
            for kind, table in self.tables.items()
            if kind not in used
        ]


def _as_sequence(labels: Sequence[str]) -> Sequence[str]:
    return [labels] if isinstance(labels, str) else labels
