"""Load cohorts: BIDS folders of recordings or imaging tables, and tables of button presses."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from erpscreen.errors import InputError, join_names
from erpscreen.formats.bids.sidecars import dataset_description, dataset_root
from erpscreen.formats.bids.visits import VisitFiles, find_visits
from erpscreen.formats.tables.reader import key, read_table
from erpscreen.formats.tables.regions import PERSON_COLUMNS, RegionTable, person_key
from erpscreen.model.manifest import Design
from erpscreen.pipeline.options import Options
from erpscreen.pipeline.screening import Pipeline
from erpscreen_train.cohorts.cases import AS_RECORDED, LEAST_PEOPLE, Case, people_per_class
from erpscreen_train.cohorts.extraction import Extracted, ExtractionSpec, extract
from erpscreen_train.cohorts.labels import Person, class_of, label_column, read_participants
from erpscreen_train.cohorts.leakage import without_duplicates
from erpscreen_train.parallel import Workers
from erpscreen_train.recipe import Labels, Learner, PanelRecipe, Recipe

_WORKING_BUTTON_EVENTS = 200  # Ahiskali 2009 treats fewer as a failed button


@dataclass
class Cohort:
    cases: list[Case] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    """A sentence of credit for each dataset."""
    notes: list[str] = field(default_factory=list)

    @property
    def labelled(self) -> list[Case]:
        return [case for case in self.cases if case.label is not None]

    @property
    def simulated(self) -> bool:
        return any(case.simulated for case in self.cases)


@dataclass(frozen=True)
class LoadOptions:
    """How to load cohorts: the screening options, the workers, and where to cache features."""

    options: Options = field(default_factory=Options)
    workers: Workers = field(default_factory=Workers)
    cache_dir: Path | None = None


def recipe_for(design: Design, labels: Labels) -> Recipe:
    """Return a recipe that loads a cohort with the features that a finished model takes."""
    experts = [expert.features for panel in design.panels for expert in panel.experts]
    panel = PanelRecipe(name="current", learner=Learner(kind="logistic"), experts=experts)
    return Recipe(name="current", labels=labels, analysis=design.analysis, panels=[panel])


def load_cohort(paths: Sequence[Path], recipe: Recipe, loading: LoadOptions) -> Cohort:
    cohort = Cohort()
    for path in paths:
        if path.is_dir():
            _add_folder(cohort, path, recipe, loading)
        elif path.suffix.lower() == ".zip":
            raise InputError(
                f"{path.name} is an archive; unpack it, and name its folder for the clinic."
            )
        else:
            _add_button_table(cohort, path, recipe)
    if len({case.simulated for case in cohort.cases if case.is_examined}) > 1:
        raise InputError("The cohorts mix SIMULATED and real recordings; train on one kind.")
    cohort.cases, notes = without_duplicates(cohort.cases)
    cohort.notes += notes
    return cohort


def require_people(cohort: Cohort, recipe: Recipe) -> None:
    """Raise InputError unless every class has enough people with a recording or a scan."""
    recorded = [case for case in cohort.cases if case.is_examined]
    names = recipe.labels.names
    counts = people_per_class([case for case in recorded if not case.auxiliary], len(names))
    diagnoses = Counter(case.diagnosis for case in recorded)
    labels = join_names(f"{diagnosis!r} ({count})" for diagnosis, count in diagnoses.items())
    if cohort.cases and not recorded:
        raise InputError(
            "A table of button presses cannot train alone; add a cohort of recordings."
        )
    if 0 in counts:
        raise InputError(
            f"Nobody with a recording or a scan is in the class {names[counts.index(0)]!r}, and every class "
            f"needs people; the labels found are {labels or 'none'}. Add people, or map the labels "
            "with --class NAME=LABEL,LABEL."
        )
    if min(counts) < LEAST_PEOPLE:
        raise InputError(
            f"There are too few people: the class {names[counts.index(min(counts))]!r} has "
            f"{min(counts)}, and each needs at least {LEAST_PEOPLE}; add people."
        )


def idle_experts(cohort: Cohort, recipe: Recipe) -> list[str]:
    """Return a warning for each panel in which some experts, but not all, have input for nobody."""
    available = {name for case in cohort.labelled for name in case.features}
    warnings = []
    for panel in recipe.panels:
        idle = [expert for expert in panel.experts if not available.issuperset(expert)]
        if 0 < len(idle) < len(panel.experts):
            needed = dict.fromkeys(name for expert in idle for name in expert)
            missing = join_names(name for name in needed if name not in available)
            warnings.append(
                f"Nobody has {missing}, so {len(idle)} of the experts of {panel.name!r} were left out."
            )
    return warnings


def _add_folder(cohort: Cohort, folder: Path, recipe: Recipe, loading: LoadOptions) -> None:
    root, options = dataset_root(folder), loading.options
    people = read_participants(root, recipe.labels)
    name, credit = _name_and_credit(root)
    mri, pet = (_imaging_table(root, kind, recipe) for kind in ("mri", "pet"))
    pipeline = Pipeline.of(replace(options, mri=options.mri or mri, pet=options.pet or pet))
    tables = [table for kind, table in pipeline.tables.items() if kind in recipe.modalities]
    all_visits = _visits(folder, people, tables, recipe)
    visits = [visit for visit in all_visits if person_key(visit.participant or "") in people]
    if len(visits) < len(all_visits):
        cohort.notes.append(f"{len(all_visits) - len(visits)} visits of {name} have no label.")
    for table in tables:
        if absent := len(people.keys() - table.people.keys()):
            cohort.notes.append(
                f"{absent} of the {len(people)} people of {name} are not in {table.name}."
            )
    names, views = tuple(recipe.feature_names), tuple(recipe.views)
    spec = ExtractionSpec(pipeline, recipe.analysis, names, views, recipe.copies)
    jobs = [(visit, _for_person(spec, visit), loading.cache_dir) for visit in visits]
    results = loading.workers.map(_extract_or_error, jobs, "Features")
    for visit, extracted in zip(visits, results, strict=True):
        title = " ".join(filter(None, (visit.participant, visit.session)))
        if isinstance(extracted, str):
            cohort.notes.append(f"{title} was left out: {extracted}")
            continue
        person = people[person_key(visit.participant or "")]
        auxiliary_labels = {key(label) for label in recipe.labels.auxiliary}
        auxiliary = person.label is None and key(person.diagnosis) in auxiliary_labels
        cohort.cases.append(
            Case(
                person=f"{name}/{visit.participant}",
                visit=title,
                session=visit.session,
                cohort=name,
                diagnosis=person.diagnosis,
                label=len(recipe.labels.names) - 1 if auxiliary else person.label,
                auxiliary=auxiliary,
                views=extracted.views,
                age=person.age,
                sex=person.sex,
                mmse=person.mmse,
                cdr=person.cdr,
                normed=extracted.normed,
                electrodes=extracted.electrodes,
                simulated=extracted.simulated,
                site=person.site or root.resolve().name,
                copies=extracted.copies,
                protocol=extracted.protocol,
            )
        )
    cohort.sources.append(credit)


def _for_person(spec: ExtractionSpec, visit: VisitFiles) -> ExtractionSpec:
    """Return the spec with only this person's rows, as it is copied and hashed for every visit."""
    person = person_key(visit.participant or "")
    tables = {
        kind: replace(
            table, people={p: table.people[p] for p in table.people.keys() & {person, ""}}, names={}
        )
        for kind, table in spec.pipeline.tables.items()
    }
    return replace(spec, pipeline=replace(spec.pipeline, tables=tables))


def _visits(
    folder: Path, people: Mapping[str, Person], tables: Sequence[RegionTable], recipe: Recipe
) -> list[VisitFiles]:
    """Return the folder's visits, and one without files for each person who is only in the tables."""
    for table in tables:
        if not table.people.keys() & people.keys():
            raise InputError(
                f"{table.name} names {join_names(table.names.values(), 3) or 'nobody'}, and "
                f"participants.tsv {join_names((p.name for p in people.values()), 3)}; name the "
                "people alike in both."
            )
    visits = []
    if recipe.modalities - {"mri", "pet"}:
        try:
            visits = find_visits(folder)
        except InputError as error:
            if not tables:
                has_mri = _table_in(dataset_root(folder), "mri")
                hint = " For its MRI volumes, give --recipe published-mri." if has_mri else ""
                raise InputError(f"{error}{hint}") from None
    elif not tables:
        kind = min(recipe.modalities)
        raise InputError(
            f"{folder} has no {kind.upper()} table; add phenotype/{kind}.tsv, or give --{kind}."
        )
    recorded = {person_key(visit.participant or "") for visit in visits}
    in_tables = {person for table in tables for person in table.people} - recorded
    return visits + [VisitFiles((), p.name) for person, p in people.items() if person in in_tables]


def _imaging_table(folder: Path, kind: str, recipe: Recipe) -> Path | None:
    """Return the path of the cohort's MRI or PET table, if it has one and the recipe uses it."""
    return _table_in(folder, kind) if kind in recipe.modalities else None


def _table_in(folder: Path, kind: str) -> Path | None:
    paths = [folder / "phenotype" / f"{kind}.{suffix}" for suffix in ("tsv", "csv", "xlsx")]
    if kind == "mri":
        paths.append(folder / "derivatives" / "freesurfer")
    return next((path for path in paths if path.exists()), None)


def _extract_or_error(
    visit: VisitFiles, spec: ExtractionSpec, cache_dir: Path | None
) -> Extracted | str:
    try:
        return extract(visit, spec, cache_dir)
    except InputError as error:
        return str(error)


def _name_and_credit(folder: Path) -> tuple[str, str]:
    """Return a BIDS dataset's name, and a sentence that credits its authors."""
    description = dataset_description(folder)
    name, authors = description["Name"], description.get("Authors")
    author = None
    if isinstance(authors, list) and authors:
        author = f"{authors[0]} et al." if len(authors) > 1 else str(authors[0])
    parts = (author, description.get("DatasetDOI"), description.get("License"))
    details = ", ".join(str(part) for part in parts if part)
    return name, f"{name} ({details})." if details else f"{name}."


def _add_button_table(cohort: Cohort, path: Path, recipe: Recipe) -> None:
    table = read_table(path, known_columns=PERSON_COLUMNS)
    events = table.find("button_events")
    columns = (
        table.texts(table.require(*PERSON_COLUMNS)),
        table.texts(label_column(table, recipe.labels.model_copy(update={"column": None}))),
        table.numbers(table.require("target_hit_percent"), suffix="%"),
        table.numbers(events) if events else [math.inf] * len(table.rows),
    )
    failed = 0
    for (line, _), person, diagnosis, percent, count in zip(table.rows, *columns, strict=True):
        if percent < 0 or percent > 100:
            raise InputError(f"{path.name}, line {line}: {percent:g} is no percentage; mend it.")
        if math.isnan(count) or count < _WORKING_BUTTON_EVENTS:
            failed += 1
        elif person and diagnosis and not math.isnan(percent):
            cohort.cases.append(
                Case(
                    person=f"{path.stem}/{person_key(person)}",
                    visit=f"line {line}",
                    cohort=path.stem,
                    site=path.stem,
                    diagnosis=diagnosis,
                    label=class_of(diagnosis, recipe.labels),
                    views={AS_RECORDED: {"hit_rate": np.array([percent / 100])}},
                )
            )
    cohort.sources.append(
        f"{path.name}: {len(table.rows)} visits' button presses, less {failed} with a failed button."
    )
