"""A bundle's card as Markdown, which also reads well in a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from erpscreen.model.manifest import Manifest

FIGURES = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "PPV",
    "npv": "NPV",
    "auc": "AUC",
}


def figure_text(figures: Mapping[str, Any], name: str) -> str:
    """Return a metric with its 95% interval, as text."""
    if figures.get(name) is None:
        return "-"
    low, high = figures["intervals"][name]
    if name == "auc":
        return f"{figures[name]:.2f} ({low:.2f}-{high:.2f})"
    return f"{figures[name]:.0%} ({100 * low:.0f}-{100 * high:.0f})"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    cells = [header, *rows]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells]


def card_text(manifest: Manifest) -> str:
    return f"# Model card: {manifest.name} {manifest.version}\n\n{figures_text(manifest.card)}"


def figures_text(card: Mapping[str, Any]) -> str:
    lines = []
    if card.get("simulated"):
        lines += ["**SIMULATED.** These figures describe a simulator, not people.", ""]
    lines += [card.get("description", ""), ""]
    if site := card.get("site"):
        lines += ["## This site", "", *(f"- {text}" for text in site), ""]
    for table in card.get("tables", ()):
        lines += [f"## {table['title']}", "", table["note"], ""]
        lines += [*_table(table["header"], table["rows"]), ""]
    if figures := card.get("figures"):
        names = ("accuracy", "sensitivity", "specificity", "auc")
        rows = [
            [title, str(row["people"]), *(figure_text(row, name) for name in names)]
            for title, row in figures.items()
        ]
        lines += ["## Figures", "", card.get("method", ""), ""]
        lines += [*_table(["", "People", *(FIGURES[name] for name in names)], rows), ""]
    for section in ("findings", "data", "limits"):
        if card.get(section):
            lines += [f"## {section.capitalize()}", "", *(f"- {t}" for t in card[section]), ""]
    return "\n".join(lines)
