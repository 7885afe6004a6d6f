"""Tables of imaging regions: a row per person, a row per region, or FreeSurfer's own."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError, join_names
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import is_number, open_text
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
    check_file(path, MAX_TABLE_BYTES)
    if path.suffix.lower() == ".stats":
        return RegionTable(path.name, {"": _freesurfer(path)})
    people_columns = (*PERSON_COLUMNS, *_FREESURFER_PERSON_COLUMNS)
    table = read_table(path, known_columns=(*people_columns, *_REGION_COLUMNS, "icv", "pons"))
    person_column = table.find(*people_columns)
    names = table.texts(person_column) if person_column else [None] * len(table.rows)
    region_column = table.find(*_REGION_COLUMNS)
    rows = _by_region(table, region_column) if region_column else _by_person(table, person_column)
    people: dict[str, Regions] = {}
    for (line, _), name, row in zip(table.rows, names, rows, strict=True):
        participant = person_key(name or "")
        if person_column and not participant:
            continue  # the table names people, but this row names nobody
        regions = people.setdefault(participant, {})
        if repeated := set(regions) & set(row):
            raise InputError(
                lazy_tr(
                    "{name}, line {line}: {names} is given twice for one person; keep one scan "
                    "each, and name people in a participant_id column.",
                    name=path.name,
                    line=line,
                    names=join_names(sorted(repeated), 1),
                )
            )
        regions |= row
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
    return RegionTable(path.name, people, bool(flags - {"", "0", "no", "false"}))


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


def _freesurfer(path: Path) -> Regions:
    """Read aseg.stats or ?h.aparc.stats, whose comments give columns and whole-brain measures."""
    regions: Regions = {}
    columns: list[str] = []
    prefix = ""
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            words = line.lstrip("# ").split()
            try:
                if words[:1] == ["ColHeaders"]:
                    columns = words[1:]
                elif words[:1] == ["hemi"]:
                    prefix = words[1]
                elif words[:1] == ["Measure"] and "IntraCranial" in line:
                    regions["icv"] = float(line.split(",")[-2])
                elif words and not line.lstrip().startswith("#"):
                    row = dict(zip(columns, words, strict=True))
                    value = float(row["Volume_mm3" if "Volume_mm3" in row else "GrayVol"])
                    regions[key(prefix + row["StructName"])] = value
            except (ValueError, KeyError, IndexError):
                raise InputError(
                    lazy_tr(
                        "{name}, line {number}: this is not a row of a FreeSurfer stats file; "
                        "give the file as FreeSurfer wrote it.",
                        name=path.name,
                        number=number,
                    )
                ) from None
    if not regions or not all(map(math.isfinite, regions.values())):
        raise InputError(
            lazy_tr(
                "{name} holds no FreeSurfer volumes; check that it is the right file.",
                name=path.name,
            )
        )
    return regions
