"""The files that `screen` can write."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.cli.console import expand_options
from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory, write_atomically
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.i18n.languages import ENGLISH, Languages
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The files to write. Each field is an option of the command."""

    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report, as .pdf or .html.")
    ] = None
    fhir: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a FHIR R4 Bundle, as .json.")
    ] = None
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For a folder: write a table, reports and a group page."),
    ] = None
    language: Annotated[
        str, typer.Option(metavar="CODE", help="The report's language: en, es, or a clinic's own.")
    ] = ENGLISH

    def check(self, visits: int) -> None:
        """Refuse options that cannot work for this many visits, before any screening starts."""
        for option, path, suffixes in (
            ("--report", self.report, (".pdf", ".html", ".htm")),
            ("--fhir", self.fhir, (".json",)),
        ):
            if path and (visits > 1 or self.out):
                raise InputError(
                    f"{option} is for one visit; give that visit's files, or for a folder only --out."
                )
            if path and path.suffix.lower() not in suffixes:
                raise InputError(f"{option} takes a name that ends in {' or '.join(suffixes[:2])}.")
        if self.language != ENGLISH and not (self.report or self.out):
            raise InputError("--language is the report's; add --report FILE.pdf.")
        Languages(data_directory()).load(self.language)

    def write(self, result: Result, visit: VisitFiles, pipeline: Pipeline, bundle: Bundle) -> None:
        if not (self.report or self.fhir):
            return
        from erpscreen.report.files import context_of, save_report

        context = context_of(pipeline.read(visit), pipeline, bundle)
        if self.report:
            save_report(self.report, result, context, self.language)
        if self.fhir:
            from erpscreen.report.fhir import fhir_bundle

            write_atomically(self.fhir, fhir_bundle(result, context))


with_outputs = expand_options("output_files", Outputs)
