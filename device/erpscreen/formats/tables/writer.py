"""Write CSV and TSV in which text stays text, even in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, object]


def _cell(value: object, missing: str) -> object:
    """A value as it is written. Text that a spreadsheet would run as a formula is escaped."""
    if value is None:
        return missing
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def table_bytes(rows: Sequence[Row], *, delimiter: str, columns: Sequence[str] = ()) -> bytes:
    """Rows as CSV or TSV. A missing value is n/a in TSV, as BIDS has it, and empty in CSV."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    text = io.StringIO()
    missing = "n/a" if delimiter == "\t" else ""
    # Quoting every text keeps a spreadsheet that splits at semicolons from finding a formula in it.
    quoting: Any = csv.QUOTE_MINIMAL if delimiter == "\t" else csv.QUOTE_NONNUMERIC
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerow(names)
    writer.writerows([_cell(row.get(name), missing) for name in names] for row in rows)
    return text.getvalue().encode()
