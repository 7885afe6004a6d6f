"""`screen FOLDER --out DIR`."""

from collections.abc import Sequence
from pathlib import Path

from erpscreen.cli.console import log_progress, print_json, say
from erpscreen.errors import InputError, repair_encoding
from erpscreen.filesystem import write_atomically
from erpscreen.findings.catalogue import NOTICE
from erpscreen.formats.bids.sidecars import dataset_description, dataset_root
from erpscreen.formats.bids.visits import Survey, VisitFiles
from erpscreen.model.manifest import person_digest
from erpscreen.pipeline.parallel import in_parallel
from erpscreen.pipeline.screening import Pipeline
from erpscreen.report.derivative import GROUP_PAGE, TABLE, Derivative, Record
from erpscreen.report.group import group_page


def source_name(paths: Sequence[Path], pipeline: Pipeline) -> str:
    """Return the name of the one folder that is screened, or else of the tables."""
    if len(paths) > 1 or not all(path.is_dir() for path in paths):
        raise InputError("--out is for one folder of visits; for a visit's files, use --report.")
    names = [path.resolve().name for path in paths] or [t.name for t in pipeline.tables.values()]
    return repair_encoding(" and ".join(names))


def screen_into(
    derivative: Derivative,
    survey: Survey,
    chosen: Sequence[VisitFiles],
    *,
    folder: Path,
    jobs: int,
    as_json: bool,
) -> bool:
    """Screen those of the chosen visits that are not done, and return whether all could be read.

    The table and the group page hold every visit of the survey that is done, now or earlier.
    """
    derivative.start()
    due = [visit for visit in chosen if not _is_done(derivative.record(visit))]
    if len(due) < len(chosen):
        say(f"Done already, and unchanged: {len(chosen) - len(due)} of {len(chosen)}.", aside=True)
    if due:
        say(f"Visits to screen: {len(due)}.", aside=True)
    is_whole = True
    with in_parallel(derivative.screen, due, jobs) as screened:
        for record in log_progress(screened, "Screening", len(due)):
            if error := record.row.get("error"):
                say(f"Error: {record.row['participant_id']}: {error}", aside=True)
                is_whole = False
    records = list(derivative.records(survey.visits))
    derivative.write_table(records)
    page = group_page(
        records,
        derivative.model.manifest,
        source=derivative.source,
        pending=len(survey.visits) - len(records),
        skipped=survey.skipped,
        trained_on=_people_trained_on(derivative, folder, records),
    )
    write_atomically(derivative.folder / GROUP_PAGE, page.encode())
    if as_json:
        for visit in chosen:
            if (kept := derivative.record(visit)) and kept.result:
                print_json(kept.result)
    stamp = "SIMULATED " if any(record.row.get("simulated") for record in records) else ""
    say(
        f"Wrote {stamp}results for {len(records)} of {len(survey.visits)} visits to "
        f"{derivative.folder / TABLE}. Open {derivative.folder / GROUP_PAGE} for the group and "
        f"the reports.\n{NOTICE}",
        aside=as_json,
    )
    return is_whole


def _is_done(record: Record | None) -> bool:
    """A visit that could not be read is tried again."""
    return record is not None and record.result is not None


def _people_trained_on(derivative: Derivative, folder: Path, records: Sequence[Record]) -> int:
    try:
        dataset = dataset_description(dataset_root(folder))["Name"]
    except InputError:
        return 0
    people = {person_digest(f"{dataset}/{record.row['participant_id']}") for record in records}
    return len(people.intersection(derivative.model.manifest.trained_on))
