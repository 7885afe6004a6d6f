"""A folder's results as a BIDS derivative: one table, a report for each visit, and a group page.

Each visit's files are written as it is done, and its record comes last. That holds a hash of all that
the result depends on, so a later run does only the visits that are new, changed or unfinished.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from erpscreen._version import __version__
from erpscreen.decision.columns import COLUMNS, Column
from erpscreen.errors import InputError, repair_encoding
from erpscreen.filesystem import write_atomically
from erpscreen.findings.catalogue import NOTICE
from erpscreen.formats.bids.sidecars import input_files, read_json
from erpscreen.formats.bids.visits import VisitFiles, is_run
from erpscreen.formats.tables.regions import person_key
from erpscreen.formats.tables.writer import table_bytes
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline
from erpscreen.report import finding
from erpscreen.report.files import context_of, save_report

TABLE, GROUP_PAGE = "results.tsv", "group.html"
_DESCRIPTION = "dataset_description.json"
_MORE_COLUMNS = {
    "report": "The visit's report, in this folder.",
    "error": "Why the visit could not be read. It then has no outcome.",
}


class Record(BaseModel):
    """What is kept of one visit."""

    format_version: Literal[1] = 1
    inputs: str
    """A hash of the files' names, sizes and times, the options, the model and the version."""
    row: dict[str, Any]
    finding: str = ""
    problems: list[str] = []
    """Its warnings, and any reasons for its outcome besides its score, as sentences."""
    result: dict[str, Any] | None = None
    """As `--json` prints it. None if the visit could not be read."""


@dataclass(frozen=True)
class Derivative:
    folder: Path
    source: str
    """The name of what is screened."""
    pipeline: Pipeline
    model: Bundle
    language: str

    def start(self) -> None:
        """Make the folder, or check that it holds this source's results and nothing else's."""
        folder, path = self.folder, self.folder / _DESCRIPTION
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out takes a folder, and {folder} is a file; name a new folder.")
        description = {
            "Name": f"erpscreen results of {self.source}",
            "BIDSVersion": "1.10.0",
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": "erpscreen", "Version": __version__, "Description": NOTICE}],
        }
        if folder.exists() and any(each.name[0] != "." for each in folder.iterdir()):
            name = read_json(path).get("Name") if path.exists() else None
            if name != description["Name"]:
                raise InputError(
                    f"{folder} holds something other than the results of {self.source}; give --out "
                    "a new or empty folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _as_json(description))
        write_atomically(folder / ".bidsignore", b"*.html\nresults.*\n*_result.json\n")

    def screen(self, visit: VisitFiles) -> Record:
        """Screen a visit, and write its report and its record."""
        inputs, report = self._inputs(visit), self.folder / f"{_stem(visit)}.html"
        record_path = self._record_path(visit)
        record_path.unlink(missing_ok=True)  # so that it never stands beside another run's report
        names = {"participant_id": _participant(visit), "session_id": visit.session}
        try:
            recordings = self.pipeline.read(visit)
            result = self.pipeline.screen(replace(visit, paths=()), self.model, recordings)
            context = context_of(recordings, self.pipeline, self.model)
        except InputError as error:
            report.unlink(missing_ok=True)
            record = Record(inputs=inputs, row=names | {"error": repair_encoding(str(error))})
        else:
            save_report(report, result, context, self.language)
            # The first reason for a scored outcome only places the score against the band.
            reasons = result.reasons[0 if result.score is None else 1 :]
            record = Record(
                inputs=inputs,
                row=result.to_row() | names | {"report": report.name},
                finding=finding.name(result),
                problems=[*reasons, *result.warnings],
                result=result.to_dict(),
            )
        record_path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(record_path, record.model_dump_json().encode())
        return record

    def record(self, visit: VisitFiles) -> Record | None:
        """Return a visit's record, unless it has none or something has changed since."""
        try:
            record = Record.model_validate_json(self._record_path(visit).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None
        has_report = record.result is None or (self.folder / f"{_stem(visit)}.html").exists()
        return record if has_report and record.inputs == self._inputs(visit) else None

    def records(self, visits: Sequence[VisitFiles]) -> Iterator[Record]:
        """Yield the records that are up to date, without the whole of their results."""
        for visit in visits:
            if record := self.record(visit):
                yield record.model_copy(update={"result": None})

    def write_table(self, records: Sequence[Record]) -> None:
        dictionary = {column.name: _described(column) for column in COLUMNS}
        dictionary |= {name: {"Description": text} for name, text in _MORE_COLUMNS.items()}
        rows = [record.row for record in records]
        write_atomically(
            self.folder / TABLE, table_bytes(rows, delimiter="\t", columns=[*dictionary])
        )
        write_atomically((self.folder / TABLE).with_suffix(".json"), _as_json(dictionary))

    def _record_path(self, visit: VisitFiles) -> Path:
        stem = _stem(visit)
        parts = stem.split("_") if _is_bids(visit) else ["visits"]
        return self.folder.joinpath(*parts, f"{stem}_result.json")

    @cached_property
    def _settings(self) -> str:
        return repr(
            (__version__, self.model.sha256, self.language, replace(self.pipeline, tables={}))
        )

    def _inputs(self, visit: VisitFiles) -> str:
        files = [(p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in input_files(visit.paths)]
        people = (person_key(visit.participant or ""), "")
        tables = self.pipeline.tables.items()
        rows = [(kind, table.people.get(person)) for kind, table in tables for person in people]
        return hashlib.sha256(ascii((self._settings, files, rows)).encode()).hexdigest()


def _is_bids(visit: VisitFiles) -> bool:
    """Whether the visit has a BIDS name. Outside BIDS, several files may name one participant."""
    is_named = bool(re.fullmatch(r"sub-[A-Za-z0-9]+", visit.participant or ""))
    return is_named and all(map(is_run, visit.paths))


def _participant(visit: VisitFiles) -> str:
    return repair_encoding(visit.participant or (visit.paths[0].name if visit.paths else "person"))


def _stem(visit: VisitFiles) -> str:
    """Return the name of a visit's files. Unless it is BIDS's, a hash keeps it from any other's."""
    if _is_bids(visit):
        return "_".join(filter(None, (visit.participant, visit.session)))
    name = repair_encoding(visit.paths[0].name) if visit.paths else _participant(visit)
    digest = hashlib.sha256(ascii(name).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', name).strip('-')[:60] or 'visit'}-{digest}"


def _described(column: Column) -> dict[str, Any]:
    fields = {"Description": column.description, "Units": column.units, "Levels": column.levels}
    return {name: value for name, value in fields.items() if value}


def _as_json(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=2) + "\n").encode()
