"""The files that `screen` can write for one visit."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from erpscreen.cli.console import expand_options
from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory, write_atomically
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.i18n import use_language
from erpscreen.i18n.languages import ENGLISH, Languages
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline

if TYPE_CHECKING:
    from erpscreen.report.context import Context


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The files to write. Each field is an option of the command."""

    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report, as .pdf or .html.")
    ] = None
    fhir: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a FHIR R4 Bundle, as .json.")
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
            if path and visits > 1:
                raise InputError(f"{option} is for one visit; give that visit's files.")
            if path and path.suffix.lower() not in suffixes:
                raise InputError(f"{option} takes a name that ends in {' or '.join(suffixes[:2])}.")
        if self.language != ENGLISH and not self.report:
            raise InputError("--language is the report's; add --report FILE.pdf.")
        Languages(data_directory()).load(self.language)

    def write(self, result: Result, visit: VisitFiles, pipeline: Pipeline, bundle: Bundle) -> None:
        if not (self.report or self.fhir):
            return
        context = _report_context(visit, pipeline, bundle)
        if self.report:
            with use_language(Languages(data_directory()).load(self.language)):
                write_atomically(self.report, _report_bytes(result, context, self.report.suffix))
        if self.fhir:
            from erpscreen.report.fhir import fhir_bundle

            write_atomically(self.fhir, fhir_bundle(result, context))


def _report_context(visit: VisitFiles, pipeline: Pipeline, bundle: Bundle) -> "Context":
    from erpscreen.pipeline.traces import typical_excerpt, write_traces
    from erpscreen.report.context import Context

    with tempfile.TemporaryDirectory() as scratch:
        write_traces(Path(scratch), visit.paths, pipeline, bundle.manifest.design.analysis)
        excerpt = typical_excerpt(Path(scratch))
    start_times = [read_run(path, pipeline.reading).started_at for path in visit.paths]
    days = [start.date() for start in start_times if start]
    return Context(day=min(days, default=None), excerpt=excerpt)


def _report_bytes(result: Result, context: "Context", suffix: str) -> bytes:
    from erpscreen.report import content, render_report

    if suffix.lower() != ".pdf":
        return render_report(result, context).encode()
    from erpscreen.report.pdf import as_pdf

    return as_pdf(content.report(result, context))


with_outputs = expand_options("output_files", Outputs)
