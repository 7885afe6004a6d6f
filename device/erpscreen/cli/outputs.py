"""The files that `screen` can write for one visit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.bundles.bundle import Bundle
from erpscreen.cli.console import spreading
from erpscreen.decision.result import Result
from erpscreen.durable import write_atomically
from erpscreen.errors import InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.screening.pipeline import Reader


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """Each field is an option of the command."""

    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report, as HTML.")
    ] = None

    def check(self, visits: int) -> None:
        if self.report and visits > 1:
            raise InputError("--report is for one visit; give that visit's files.")
        if self.report and self.report.suffix.lower() not in (".html", ".htm"):
            raise InputError("--report writes HTML; give a name that ends in .html.")

    def write(self, result: Result, visit: VisitFiles, reader: Reader, bundle: Bundle) -> None:
        if self.report:
            from erpscreen.report import render_report

            write_atomically(self.report, render_report(result).encode())


with_outputs = spreading("wanted", Outputs)
