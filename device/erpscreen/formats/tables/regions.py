"""Tables of imaging regions: a row per person, a row per region, or FreeSurfer's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from erpscreen.errors import InputError, join_names
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import is_number
from erpscreen.formats.tables import freesurfer
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, Table, key, read_table
from erpscreen.i18n import lazy_tr

PERSON_COLUMNS = ("participant_id", "participant", "subject", "subject_id", "id", "code")
_FREESURFER_PERSON_COLUMNS = (
    "Measure:volume",
    "Measure:mean",
    "lh.aparc.volume",
    "rh.aparc.volume",
)
_REGION_COLUMNS = ("region", "StructName", "roi", "structure")
_VALUE_COLUMNS = ("value", "Volume_mm3", "volume", "GrayVol", "suvr", "uptake", "mean")
_ABOUT_THE_PERSON = frozenset(
    {"age", "sex", "gender", "group", "diagnosis", "dx", "mmse", "session", "sessionid", "visit"}
    | {"site", "date", "simulated", "label", "class"}
)
# A number with separators or a unit, which must be refused; not a date or a code, which is ignored.
_MEASURED = re.compile(r"\d[\d.,\s]*\s?[^\d\W_]*\d?")

Regions = dict[str, float]


def person_key(name: str) -> str:
    """A key under which sub-001, 001 and the 1 that a spreadsheet makes of it are one person."""
    bare = key(name).removeprefix("sub")
    return (bare.lstrip("0") or bare) if bare.isdigit() else bare


@dataclass(frozen=True)
class RegionTable:
    name: str
    people: dict[str, Regions]
    """Each person's regions, by `person_key`. A table that names nobody has the one key ""."""
    simulated: bool = False
    names: dict[str, str] = field(default_factory=dict)
    """Each person's name as the table has it, by `person_key`."""

    def of(self, participant: str | None) -> Regions | None:
        """One person's regions, or None if the table is about other people."""
        if "" in self.people or (participant is None and len(self.people) == 1):
            return next(iter(self.people.values()))
        if participant is None:
            raise InputError(
                lazy_tr(
                    "{name} has rows for {count} people and the recording names none; give a "
                    "table with only this person's row.",
                    name=self.name,
                    count=len(self.people),
                )
            )
        return self.people.get(person_key(participant))


def read_regions(path: Path) -> RegionTable:
    """Read a table, one FreeSurfer stats file, or every aseg.stats in a folder of subjects."""
    if path.is_dir():
        return _of_people(path.name, freesurfer.read_subjects(path))
    check_file(path, MAX_TABLE_BYTES)
    if freesurfer.is_stats_file(path):
        return RegionTable(path.name, {"": freesurfer.read_stats(path)})
    people_columns = (*PERSON_COLUMNS, *_FREESURFER_PERSON_COLUMNS)
    known = (*people_columns, *_REGION_COLUMNS, "icv", "pons")
    table = freesurfer.space_separated(path) or read_table(path, known_columns=known)
    table = freesurfer.upright(table)
    person_column = table.find(*people_columns)
    names: Sequence[str | None] = [None] * len(table.rows)
    if person_column:
        names = table.texts(person_column)
    if person_column and table.find(*_FREESURFER_PERSON_COLUMNS) == person_column:
        names = freesurfer.subjects(path.name, [name or "" for name in names])
    region_column = table.find(*_REGION_COLUMNS)
    rows = _by_region(table, region_column) if region_column else _by_person(table, person_column)
    people: dict[str, Regions] = {}
    for (line, _), name, row in zip(table.rows, names, rows, strict=True):
        participant = person_key(name or "")
        if person_column and not participant:
            continue  # the table names people, but this row names nobody
        regions = people.setdefault(participant, {})
        if repeated := set(regions) & set(freesurfer.volumes(row)):
            raise InputError(
                lazy_tr(
                    "{name}, line {line}: {names} is given twice for one person; keep one scan "
                    "each, and name people in a participant_id column.",
                    name=path.name,
                    line=line,
                    names=join_names(sorted(repeated), 1),
                )
            )
        regions |= freesurfer.volumes(row)
    if not any(people.values()):
        raise InputError(
            lazy_tr(
                "{name} holds no region values; check that it is the right table.", name=path.name
            )
        )
    simulated_column = table.find("simulated")
    flags = (
        {(text or "").lower() for text in table.texts(simulated_column)}
        if simulated_column
        else set()
    )
    is_simulated = bool(flags - {"", "0", "no", "false"})
    return RegionTable(path.name, people, is_simulated, {person_key(n): n for n in names if n})


def _of_people(name: str, scans: list[tuple[str, Regions]]) -> RegionTable:
    """A table of FreeSurfer's scans."""
    people: dict[str, Regions] = {}
    for person, regions in scans:
        if person_key(person) in people:
            raise InputError(
                lazy_tr(
                    "{name} has several scans of {person}; keep one scan of each person.",
                    name=name,
                    person=person,
                )
            )
        people[person_key(person)] = regions
    return RegionTable(name, people, names={person_key(n): n for n, _ in scans if n})


def _by_region(table: Table, region: str) -> list[Regions]:
    """Each row's one region and value, from a table with a row per region."""
    values = table.numbers(table.require(*_VALUE_COLUMNS))
    return [
        {key(name): value} if name else {}
        for name, value in zip(table.texts(region), values, strict=True)
    ]


def _by_person(table: Table, person: str | None) -> list[Regions]:
    """Each row's regions, from a table with a row per person and a column per region."""
    columns = {}
    for index, column in enumerate(table.header):
        if not key(column) or column == person or key(column) in _ABOUT_THE_PERSON:
            continue
        cells = (row[index] for _, row in table.rows)
        if any(is_number(cell) or _MEASURED.fullmatch(cell) for cell in cells):
            columns[key(column)] = table.numbers(table.require(column))
    return [{name: values[i] for name, values in columns.items()} for i in range(len(table.rows))]
