"""Read participants.tsv, and map its diagnoses to classes."""

import math
from dataclasses import dataclass
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.formats.tables.reader import Table, key, read_table
from erpscreen.formats.tables.regions import PERSON_COLUMNS, person_key
from erpscreen_train.recipe import Labels

_LABEL_COLUMNS = ("group", "diagnosis", "dx")
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}


@dataclass(frozen=True)
class Person:
    diagnosis: str
    label: int | None
    age: float
    sex: str | None
    site: str | None
    name: str
    mmse: float
    cdr: float


def class_of(diagnosis: str, labels: Labels, mmse: float = math.nan) -> int | None:
    """Return the index of a diagnosis's class, or None if it has none or lacks a needed MMSE."""
    for index, spellings in enumerate(labels.classes.values()):
        if key(diagnosis) in {key(spelling) for spelling in spellings}:
            if labels.mmse_cutoff and index == len(labels.classes) - 1:
                if math.isnan(mmse):
                    return None
                return index + 1 if mmse < labels.mmse_cutoff else index
            return index
    return None


def label_column(table: Table, labels: Labels) -> str:
    column = table.find(labels.column) if labels.column else table.find(*_LABEL_COLUMNS)
    if column is None:
        raise InputError(
            f"{table.name} has no label column {labels.column or 'group or diagnosis'!r}, only "
            f"{', '.join(table.header[:12])}; name the right one with --label-column."
        )
    return column


def _scores(table: Table, name: str) -> list[float]:
    """Return a column that only adds to the evaluation, or NaNs if it is absent or not numbers."""
    try:
        return table.numbers(table.require(name))
    except InputError:
        return [math.nan] * len(table.rows)


def read_participants(folder: Path, labels: Labels) -> dict[str, Person]:
    """Return the people in the folder's table of participants, keyed by `person_key`."""
    candidates = [folder / f"participants.{suffix}" for suffix in ("tsv", "csv", "xlsx")]
    path = next((path for path in candidates if path.exists()), None)
    if path is None:
        raise InputError(f"{folder} has no participants.tsv; add one with each person's group.")
    table = read_table(path, known_columns=PERSON_COLUMNS)
    no_texts, no_numbers = [None] * len(table.rows), [math.nan] * len(table.rows)
    sex, age, site = table.find("sex", "gender"), table.find("age"), table.find("site")
    columns = (
        table.texts(table.require(*PERSON_COLUMNS)),
        table.texts(label_column(table, labels)),
        table.numbers(age, suffix="+") if age else no_numbers,  # BIDS writes the oldest as 89+
        table.texts(sex) if sex else no_texts,
        table.numbers(table.require("MMSE")) if labels.mmse_cutoff else _scores(table, "MMSE"),
        _scores(table, "CDR"),
        table.texts(site) if site else no_texts,
    )
    people: dict[str, Person] = {}
    spellings: dict[str, str] = {}  # a site keeps the first of its spellings
    for name, diagnosis, years, sex_text, mmse, cdr, site_name in zip(*columns, strict=True):
        if name is None or diagnosis is None:
            continue
        label = class_of(diagnosis, labels, mmse)
        if site_name:
            site_name = spellings.setdefault(key(site_name) or site_name, site_name)
        person = Person(
            diagnosis, label, years, _SEXES.get(key(sex_text or "")), site_name, name, mmse, cdr
        )
        first_entry = people.setdefault(person_key(name), person)
        if key(first_entry.diagnosis) != key(diagnosis):
            raise InputError(
                f"{path.name} gives {name} two diagnoses; keep one row for each person."
            )
    return people
