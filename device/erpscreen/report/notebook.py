"""A result as a notebook shows it: a fragment of HTML that styles nothing but itself."""

from erpscreen.decision.result import Result
from erpscreen.report import finding, measures, phrases
from erpscreen.report.context import Context
from erpscreen.report.detail import versions
from erpscreen.report.html_page import templates


def as_notebook_html(result: Result) -> str:
    html = (
        templates()
        .get_template("notebook.html")
        .render(
            result=result,
            subject=Context().code(result),
            finding=finding,
            phrases=phrases,
            measures=[*measures.of_rest(result), *measures.of_erp(result)],
            versions=versions(result),
        )
    )
    return html.encode(errors="replace").decode()  # a file's name need not be Unicode
