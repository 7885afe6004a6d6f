"""The report of a visit that was screened from files or objects, and not on the device."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory, write_atomically
from erpscreen.i18n import use_language
from erpscreen.i18n.languages import Languages
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline
from erpscreen.pipeline.traces import typical_excerpt, write_traces
from erpscreen.recording.types import Recording
from erpscreen.report import content
from erpscreen.report.context import Context
from erpscreen.report.html_page import render_report


def context_of(recordings: Sequence[Recording], pipeline: Pipeline, bundle: Bundle) -> Context:
    """Return the day of the recordings, and ten typical seconds of them."""
    with tempfile.TemporaryDirectory() as scratch:
        write_traces(Path(scratch), recordings, pipeline, bundle.manifest.design.analysis)
        excerpt = typical_excerpt(Path(scratch))
    days = [recording.started_at.date() for recording in recordings if recording.started_at]
    return Context(day=min(days, default=None), excerpt=excerpt)


def save_report(path: Path, result: Result, context: Context, language: str) -> None:
    """Write the report as PDF or HTML, as the file's name says."""
    with use_language(Languages(data_directory()).load(language)):
        if path.suffix.lower() == ".pdf":
            from erpscreen.report.pdf import as_pdf

            report = as_pdf(content.report(result, context))
        elif path.suffix.lower() in (".html", ".htm"):
            report = render_report(result, context).encode()
        else:
            raise InputError(f"A report's name must end in .pdf or .html, unlike {path.name}.")
    write_atomically(path, report)
