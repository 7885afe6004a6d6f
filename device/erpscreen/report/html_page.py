"""A document as one self-contained HTML file. The clinic's page shares its templates."""

from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from erpscreen.decision.cognition import cutoffs
from erpscreen.decision.result import Result
from erpscreen.decision.visit import LEAST_AGE
from erpscreen.findings import sentence
from erpscreen.findings.catalogue import OUTCOMES
from erpscreen.i18n import ntr, tr, translated
from erpscreen.i18n.languages import current_code, translation_notice
from erpscreen.report import advice, content, drawings, eeg_plots, phrases
from erpscreen.report.context import Context, age_and_sex, dated
from erpscreen.report.document import Document, one_line
from erpscreen.report.headline import DECISIONS


@cache
def templates(*packages: str) -> Environment:
    """Return a Jinja environment for these packages' templates, and the report's.

    Every value that goes into a template is escaped unless it is Markup, which a translation is
    not.
    """
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "erpscreen.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        tr=tr, ntr=ntr, language=current_code, translation_notice=translation_notice
    )
    environment.globals.update(
        draw=drawings, eeg=eeg_plots, OUTCOMES=OUTCOMES, age_and_sex=age_and_sex
    )
    environment.globals.update(
        advice=advice, cutoffs=cutoffs, DECISIONS=DECISIONS, LEAST_AGE=LEAST_AGE
    )
    environment.filters.update(translated=translated, sentence=sentence, word=phrases.word)
    environment.filters.update(dated=dated, kind=lambda block: type(block).__name__)
    return environment


@cache
def stylesheet(*names: str) -> str:
    """Return the named CSS files, joined."""
    folder = files("erpscreen.report") / "templates"
    return "".join((folder / f"{name}.css").read_text(encoding="utf-8") for name in names)


def style_of(document: Document) -> str:
    """Return a document's CSS, with a header and footer for the browsers that can print them."""
    stamp = tr("SIMULATED") if document.simulated else ""
    margins = {
        "top-left": _css_text(document.identity),
        "top-center": _css_text(stamp),
        "top-right": 'counter(page) "/" counter(pages)',
        "bottom-center": _css_text(document.notice),
    }
    boxes = "".join(
        f"@{place} {{ content: {text}; font: 8pt system-ui, sans-serif; }} "
        for place, text in margins.items()
    )
    return f"{stylesheet('result', 'report')}@page {{ {boxes}}}\n"


def _css_text(text: str) -> str:
    """Return the text as a CSS string, with every character escaped."""
    return '"' + "".join(f"\\{ord(character):06x}" for character in one_line(text)) + '"'


def as_html(document: Document) -> str:
    template = templates().get_template("report.html")
    html = template.render(document=document, style=Markup(style_of(document)))
    return html.encode(errors="replace").decode()  # a file's name need not be Unicode


def render_report(result: Result, context: Context | None = None) -> str:
    """Return the clinician's report as one self-contained HTML page."""
    return as_html(content.report(result, context or Context()))
