"""FreeSurfer's volumes as it writes them: aseg.stats, ?h.aparc.stats and asegstats2table's output."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import open_text
from erpscreen.formats.tables.reader import MAX_TABLE_BYTES, Table, key
from erpscreen.i18n import lazy_tr

Regions = dict[str, float]

# Names that differ between releases, or between a stats file and a table.
_SAME_REGION = {
    "leftthalamusproper": "leftthalamus",
    "rightthalamusproper": "rightthalamus",
    "lhcorticalwhitemattervol": "lhcerebralwhitemattervol",
    "rhcorticalwhitemattervol": "rhcerebralwhitemattervol",
    "corticalwhitemattervol": "cerebralwhitemattervol",
    "estimatedtotalintracranialvol": "etiv",
    "intracranialvol": "icv",
}
# Counts, ratios, and the second intracranial volume of release 8.
_NOT_REGIONS = re.compile(r".*surfaceholes|.*toetiv|stiv|segmentedtotalintracranialvol")


def region_key(name: str) -> str:
    """A region's name without letter case or punctuation, and the same in every release."""
    return _SAME_REGION.get(key(name), key(name))


def volumes(values: Mapping[str, float]) -> Regions:
    """The values by `region_key`, less FreeSurfer's columns that are no region's volume."""
    return {region_key(n): v for n, v in values.items() if not _NOT_REGIONS.fullmatch(key(n))}


def _first_lines(path: Path) -> list[str]:
    with path.open("rb") as file:
        if file.read(4) == b"PK\3\4":  # a workbook
            return []
    with open_text(path) as file:
        return [line for line in islice(file, 200) if line.strip()]


def is_stats_file(path: Path) -> bool:
    lines = _first_lines(path)
    if path.suffix.lower() == ".stats":  # which asegstats2table's output is often called too
        return not (lines and lines[0].startswith("Measure:"))
    return any(line.startswith("# ColHeaders") for line in lines)


def space_separated(path: Path) -> Table | None:
    """The table that `asegstats2table -d space` wrote, or None if this is another kind."""
    first = _first_lines(path)
    if not (first and re.match(r"Measure:volume +[\w/]", first[0])):
        return None
    with open_text(path) as file:
        rows = [(number, line.split()) for number, line in enumerate(file, 1) if line.strip()]
    if len({len(cells) for _, cells in rows}) > 1:
        raise InputError(
            lazy_tr(
                "{name} is not a whole table of volumes; give it as asegstats2table wrote it.",
                name=path.name,
            )
        )
    return Table(path.name, tuple(rows[0][1]), tuple(rows[1:]), decimal_comma=False)


def upright(table: Table) -> Table:
    """The table with a row for each subject, which `--transpose` gives a column."""
    if not (corner := table.find("Measure:volume")):
        return table
    first = table.header.index(corner)
    regions = [cells[first] for _, cells in table.rows]
    if not any(re.match(r"(?i)(left|right)[-_]", region) for region in regions):
        return table
    rows = [
        (table.rows[0][0], [subject, *(cells[column] for _, cells in table.rows)])
        for column, subject in enumerate(table.header)
        if column != first
    ]
    return replace(table, header=(corner, *regions), rows=tuple(rows))


def subjects(table: str, names: Sequence[str]) -> list[str]:
    """The participants that a table's first column names, whether by subject or by path."""
    if len(names) > 1 and list(names) == [str(number) for number in range(len(names))]:
        raise InputError(
            lazy_tr(
                "{name} only numbers its rows from 0, as asegstats2table does with --inputs; run "
                "that with --subjects, so that each row names its person.",
                name=table,
            )
        )
    return [_participant(name) for name in names]


def _participant(subject: str) -> str:
    """The participant of `sub-01_ses-1`, `/study/sub-01/` or `sub-01/stats/aseg.stats`."""
    path = PurePosixPath(subject)
    name = path.parent.parent.name if path.suffix == ".stats" else path.name
    bids = re.findall(r"(?:^|[/_])(sub-[A-Za-z0-9]+)(?=$|[/.]|_ses-|_T1w)", subject)
    return bids[-1] if bids else name


def read_subjects(folder: Path) -> list[tuple[str, Regions]]:
    """Each subject and their volumes, from a folder of subjects or from one subject's folder."""
    paths = [*folder.glob("stats/aseg.stats"), *sorted(folder.glob("*/stats/aseg.stats"))]
    paths = [path for path in paths if not path.parts[-3:][0].startswith("fsaverage")]
    if not paths:
        raise InputError(
            lazy_tr(
                "{name} holds no stats/aseg.stats; give FreeSurfer's folder of subjects, or a table.",
                name=folder,
            )
        )
    return [(_participant(path.absolute().parts[-3]), read_stats(path)) for path in paths]


def read_stats(path: Path) -> Regions:
    """Read aseg.stats or ?h.aparc.stats, whose comments give columns and whole-brain measures."""
    check_file(path, MAX_TABLE_BYTES)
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
                elif words[:1] == ["Measure"] and words[-1] == "mm^3":
                    fields = line.split(",")
                    measure = fields[1].split()[0]
                    regions["ICV" if measure == "eTIV" else measure] = float(fields[-2])
                elif words and not line.lstrip().startswith("#"):
                    row = dict(zip(columns, words, strict=True))
                    value = float(row["Volume_mm3" if "Volume_mm3" in row else "GrayVol"])
                    regions[prefix + row["StructName"]] = value
            except (ValueError, KeyError, IndexError):
                raise InputError(
                    lazy_tr(
                        "{name}, line {number}: this is not a row of a FreeSurfer stats file; "
                        "give the file as FreeSurfer wrote it.",
                        name=path,
                        number=number,
                    )
                ) from None
    if not regions or not all(map(math.isfinite, regions.values())):
        raise InputError(
            lazy_tr(
                "{name} holds no FreeSurfer volumes; check that it is the right file.", name=path
            )
        )
    return volumes(regions)
