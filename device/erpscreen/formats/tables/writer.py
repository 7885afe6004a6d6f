"""Write CSV and TSV in which text stays text, even in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, object]


def _cell(value: object, missing: str) -> object:
    if value is None:
        return missing
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def table_bytes(rows: Sequence[Row], *, delimiter: str, columns: Sequence[str] = ()) -> bytes:
    """A missing value is n/a in TSV, as BIDS has it, and empty in CSV."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    text, missing = io.StringIO(), "n/a" if delimiter == "\t" else ""
    # Quoting every text keeps a spreadsheet that splits at semicolons from finding a formula in it.
    quoting: Any = csv.QUOTE_MINIMAL if delimiter == "\t" else csv.QUOTE_NONNUMERIC
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerow(names)
    writer.writerows([_cell(row.get(name), missing) for name in names] for row in rows)
    return text.getvalue().encode()
