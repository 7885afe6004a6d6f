"""Put a finding into words."""

from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Any

from erpscreen.errors import Message, join_names
from erpscreen.findings.catalogue import SENTENCES, WORDS
from erpscreen.findings.codes import Code
from erpscreen.findings.finding import AS_DATA, Finding
from erpscreen.findings.option_names import for_page, replace_flags_with_controls
from erpscreen.findings.plural import Plural
from erpscreen.i18n import from_data, gettext, translated, use_language

_CLEAN_TRIALS = Plural("{count} clean {kind:word}", "{count} clean {kind:word}s")


class _FigureFormatter(Formatter):
    """Adds the formats that the catalogue's docstring lists."""

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec:
            case "list":
                return _listed(value) or gettext("none")
            case "brief":
                return _listed(value, 8) or gettext("none")
            case "counts":
                return _listed(f"{label[:40]!r} ({count})" for label, count in value)
            case "roles":
                template = gettext("{label} is {role:word}")
                return ", ".join(self.format(template, label=k, role=v) for k, v in value)
            case "trials":
                rows = ({"kind": kind, "count": count} for kind, count in value)
                parts = (self.vformat(_CLEAN_TRIALS.form(row), (), row) for row in rows)
                return gettext(" and ").join(parts)
            case "spans":
                template = gettext("{:.0f} to {:.0f} s")
                return _listed(template.format(*span) for span in value)
            case "finding":
                return sentence(Finding.model_validate(value))
            case "word":
                return gettext(WORDS.get(value, value))
            case "sentence":
                return _template(Code(value), {})
            case "message":
                return translated(value)
        return format(value, format_spec)


def _listed(names: Iterable[str], most: int = 12) -> str:
    """Return the names joined. Only the note that some are left out is translated, never a name."""
    joined = join_names(names, most)
    return translated(joined) if isinstance(joined, Message) else joined


def _template(code: Code, figures: Mapping[str, Any]) -> str:
    entry = SENTENCES[code]
    return entry.form(figures) if isinstance(entry, Plural) else gettext(entry)


def sentence(finding: Finding) -> str:
    """Return a finding's sentence in the current language."""
    figures = finding.figures | {
        name.removesuffix(AS_DATA): from_data(value)
        for name, value in finding.figures.items()
        if name.endswith(AS_DATA)
    }
    template = replace_flags_with_controls(_template(finding.code, figures))
    return _FigureFormatter().vformat(template, (), figures)


def in_english(findings: Iterable[Finding]) -> list[str]:
    """Return the sentences as JSON and the database hold them: in English, whatever the page's."""
    with use_language(None), for_page(False):
        return [sentence(finding) for finding in findings]
