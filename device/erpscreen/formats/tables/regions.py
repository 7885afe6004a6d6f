"""Tables of imaging regions: a row per person, a row per region, or FreeSurfer's own."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError, listed
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import is_number, open_text
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, Table, key, read_table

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
    """Match sub-001 with 001, and with the 1 that a spreadsheet makes of it."""
    bare = key(name).removeprefix("sub")
    return bare.lstrip("0") or bare if bare.isdigit() else bare


@dataclass(frozen=True)
class RegionTable:
    name: str
    people: dict[str, Regions]
    """By `person_key`; a table that names nobody has the one key ""."""
    simulated: bool = False

    def of(self, participant: str | None) -> Regions | None:
        """One person's regions, or None if the table is about other people."""
        if "" in self.people or (participant is None and len(self.people) == 1):
            return next(iter(self.people.values()))
        if participant is None:
            raise InputError(
                f"{self.name} has rows for {len(self.people)} people and the recording names "
                "none; give a table with only this person's row."
            )
        return self.people.get(person_key(participant))


def read_regions(path: Path) -> RegionTable:
    check_file(path, MAX_TABLE_BYTES)
    if path.suffix.lower() == ".stats":
        return RegionTable(path.name, {"": _freesurfer(path)})
    people_columns = (*PERSON_COLUMNS, *_FREESURFER_PERSON_COLUMNS)
    table = read_table(path, known_columns=(*people_columns, *_REGION_COLUMNS, "icv", "pons"))
    person = table.find(*people_columns)
    names = table.texts(person) if person else [None] * len(table.rows)
    region = table.find(*_REGION_COLUMNS)
    rows = _by_region(table, region) if region else _by_person(table, person)
    people: dict[str, Regions] = {}
    for (line, _), name, row in zip(table.rows, names, rows, strict=True):
        who = person_key(name or "")
        known = people.setdefault(who, {}) if who or not person else {}  # a row of nobody's
        if repeated := set(known) & set(row):
            raise InputError(
                f"{path.name}, line {line}: {listed(sorted(repeated), 1)} is given twice for one "
                "person; keep one scan each, and name people in a participant_id column."
            )
        known |= row
    if not any(people.values()):
        raise InputError(f"{path.name} holds no region values; check that it is the right table.")
    flag = table.find("simulated")
    marks = {(text or "").lower() for text in table.texts(flag)} if flag else set()
    return RegionTable(path.name, people, bool(marks - {"", "0", "no", "false"}))


def _by_region(table: Table, region: str) -> list[Regions]:
    values = table.numbers(table.require(*_VALUE_COLUMNS))
    return [{key(n): v} if n else {} for n, v in zip(table.texts(region), values, strict=True)]


def _by_person(table: Table, person: str | None) -> list[Regions]:
    columns = {
        key(column): table.numbers(table.require(column))
        for index, column in enumerate(table.header)
        if key(column)
        and column != person
        and key(column) not in _ABOUT_THE_PERSON
        and any(is_number(row[index]) or _MEASURED.fullmatch(row[index]) for _, row in table.rows)
    }
    return [{name: v[row] for name, v in columns.items()} for row in range(len(table.rows))]


def _freesurfer(path: Path) -> Regions:
    """aseg.stats or ?h.aparc.stats: comment lines give the columns and the whole-brain measures."""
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
                    value = float(next(row[c] for c in ("Volume_mm3", "GrayVol") if c in row))
                    regions[key(prefix + row["StructName"])] = value
            except (ValueError, KeyError, IndexError, StopIteration):
                raise InputError(
                    f"{path.name}, line {number}: this is not a row of a FreeSurfer stats file; "
                    "give the file as FreeSurfer wrote it."
                ) from None
    if not regions or not all(map(math.isfinite, regions.values())):
        raise InputError(
            f"{path.name} holds no FreeSurfer volumes; check that it is the right file."
        )
    return regions
