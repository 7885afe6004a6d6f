"""Which visits `screen` is to screen."""

from collections.abc import Sequence
from pathlib import Path

from erpscreen.errors import InputError, join_names
from erpscreen.formats.bids.visits import Survey, VisitFiles, survey_folder
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline


def find_visits(
    paths: Sequence[Path], pipeline: Pipeline, model: Bundle, *, has_labels: bool
) -> Survey:
    """Return the one visit of these files, those in these folders, or else those in the tables."""
    if not paths:
        return Survey(pipeline.people_in_tables(model), [], [])
    folders = [path for path in paths if path.is_dir()]
    if not folders:
        return Survey([VisitFiles.of(tuple(paths))], [], [])
    if has_labels and not all(path.exists() for path in paths):
        raise InputError(
            "--participant-label takes one value; repeat it, or join the labels with commas, as in "
            "01,02."
        )
    if len(folders) < len(paths):
        raise InputError("Give either the files of one visit or folders of visits, not both.")
    surveys = [survey_folder(folder) for folder in folders]
    return Survey(
        [visit for survey in surveys for visit in survey.visits],
        [text for survey in surveys for text in survey.foreign],
        [text for survey in surveys for text in survey.others],
    )


def of_participants(visits: Sequence[VisitFiles], labels: Sequence[str]) -> list[VisitFiles]:
    """Return these participants' visits, or all if none is named. A label may lack its `sub-`."""
    if not labels:
        return list(visits)

    def bare(label: str | None) -> str:
        return (label or "").strip().removeprefix("sub-")

    wanted = {bare(label) for text in labels for label in text.replace(",", " ").split()}
    found = dict.fromkeys(bare(visit.participant) for visit in visits if visit.participant)
    if unknown := sorted(wanted - set(found)) or ([] if wanted else [""]):
        raise InputError(
            f"There is no participant {unknown[0]!r}; give --participant-label one of those found: "
            f"{join_names(found) or 'none, as these are not BIDS names'}."
        )
    return [visit for visit in visits if bare(visit.participant) in wanted]
