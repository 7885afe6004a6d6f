"""A bundle's card as Markdown, which also reads well in a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from erpscreen.model.manifest import Manifest

FIGURES = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "PPV",
    "npv": "NPV",
    "auc": "AUC",
}
_USERS = (
    "It is for research studies that screen adults of 55 or more. A nurse makes the recording, and a "
    "clinician weighs the result with the person's history and a memory test."
)
_TESTS = {
    "Never seen": '"Never seen" people had no part in training the model.',
    "Site left out": '"Site left out" people were scored by a model trained without their site.',
    "Cross-validated": '"Cross-validated" people were scored by a model trained on others from their '
    "own site, which flatters it most.",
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


def card_text(manifest: Manifest, chart: str = "") -> str:
    """`chart` is the name of a picture of the results, in the same folder as the text."""
    title = f"# Model card: {manifest.name} {manifest.version}"
    return f"{title}\n\n{figures_text(manifest.card, chart)}"


def figures_text(card: Mapping[str, Any], chart: str = "") -> str:
    """Return all but the title. An earlier release's card has no summary or results to lead with."""
    lines = []
    if card.get("simulated"):
        lines += ["**SIMULATED.** These figures describe a simulator, not people.", ""]
    lines += ["## Purpose", "", card.get("description", ""), "", "## Users", "", _USERS, ""]
    lines += _bullets("## This site", card.get("site"))
    if card.get("results"):
        lines += _bullets("## Results", card["summary"]) or ["## Results", ""]
        if chart:
            lines += [f"![The table below, as bars]({quote(chart)})", ""]
        lines += _results(card["results"])
    lines += _bullets("## Limits", card.get("limits")) + _bullets("## Data", card.get("data"))
    lines += ["## Appendix", "", *_bullets("### Further findings", card.get("findings"))]
    for table in card.get("tables", ()):
        lines += [f"### {table['title']}", "", table["note"], ""]
        lines += [*_table(table["header"], table["rows"]), ""]
    if figures := card.get("figures"):
        names = ("accuracy", "sensitivity", "specificity", "auc")
        rows = [
            [title, str(row["people"]), *(figure_text(row, name) for name in names)]
            for title, row in figures.items()
        ]
        lines += ["### Accuracy and AUC", "", card.get("method", ""), ""]
        lines += [*_table(["", "People", *(FIGURES[name] for name in names)], rows), ""]
    return "\n".join(lines)


def _bullets(heading: str, sentences: Sequence[str] | None) -> list[str]:
    return [heading, "", *(f"- {text}" for text in sentences), ""] if sentences else []


def _results(results: Sequence[Mapping[str, Any]]) -> list[str]:
    rows = [
        [
            row["who"],
            row["tested"],
            str(row["people"]),
            figure_text(
                {"refer": row["refer"], "intervals": {"refer": row["refer_interval"]}}, "refer"
            ),
            f"{row['inconclusive'] + row['no_result']:.0%}",
            f"{row['no_referral']:.0%}",
        ]
        for row in results
    ]
    header = ["Who", "Test", "People", "Sign found", "Undecided", "No sign found"]
    tests = [_TESTS[how] for how in dict.fromkeys(row["tested"] for row in results)]
    note = ["A sign means a referral. Brackets are 95% intervals.", *tests]
    return [*_table(header, rows), "", " ".join(note), ""]
