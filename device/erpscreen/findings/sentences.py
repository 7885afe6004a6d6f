"""Put a finding into words."""

from collections.abc import Iterable
from string import Formatter
from typing import Any

from erpscreen.errors import join_names
from erpscreen.findings.catalogue import SENTENCES, WORDS
from erpscreen.findings.codes import Code
from erpscreen.findings.finding import Finding
from erpscreen.findings.option_names import for_page, replace_flags_with_controls
from erpscreen.i18n import gettext, use_language


class _FigureFormatter(Formatter):
    """Adds the formats that the catalogue's docstring lists."""

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec:
            case "list":
                return join_names(value) or gettext("none")
            case "brief":
                return join_names(value, 8) or gettext("none")
            case "counts":
                return join_names(f"{label[:40]!r} ({count})" for label, count in value)
            case "roles":
                template = gettext("{label} is {role:word}")
                return ", ".join(self.format(template, label=k, role=v) for k, v in value)
            case "trials":
                template = gettext("{count} clean {kind:word}s")
                parts = (self.format(template, kind=kind, count=count) for kind, count in value)
                return gettext(" and ").join(parts)
            case "spans":
                template = gettext("{:.0f} to {:.0f} s")
                return join_names(template.format(*span) for span in value)
            case "finding":
                return sentence(Finding.model_validate(value))
            case "word":
                return gettext(WORDS.get(value, value))
            case "sentence":
                return gettext(SENTENCES[Code(value)])
        return format(value, format_spec)


def sentence(finding: Finding) -> str:
    """Return a finding's sentence in the current language."""
    template = replace_flags_with_controls(gettext(SENTENCES[finding.code]))
    return _FigureFormatter().vformat(template, (), finding.figures)


def in_english(findings: Iterable[Finding]) -> list[str]:
    """Return the sentences as JSON and the database hold them: in English, whatever the page's."""
    with use_language(None), for_page(False):
        return [sentence(finding) for finding in findings]
