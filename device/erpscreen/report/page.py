"""The report's templates, which the clinic's page shares."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from erpscreen.decision.result import Result
from erpscreen.findings.catalogue import WORDING
from erpscreen.report import drawings, erp, phrases


@cache
def templates(*packages: str) -> Environment:
    """Everything that goes into a template is escaped, unless it is Markup."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "erpscreen.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(phrases=phrases, draw=drawings, sounds=erp, WORDING=WORDING)
    environment.filters["driver"] = phrases.driver
    return environment


@cache
def stylesheet(*names: str) -> str:
    folder = files("erpscreen.report") / "templates"
    return "".join((folder / f"{name}.css").read_text(encoding="utf-8") for name in names)


def report_style() -> str:
    return stylesheet("result", "report")


def render_report(result: Result, about: Mapping[str, str] | None = None) -> str:
    """`about` says whose visit it is, in the order that it should be shown."""
    if about is None:
        named = {"Participant": result.participant, "Session": result.session}
        about = {k: v for k, v in named.items() if v} or {"Recording": ", ".join(result.files)}
    template = templates().get_template("report.html")
    return template.render(result=result, about=about, style=Markup(report_style()))
