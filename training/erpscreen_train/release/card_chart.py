"""The card's table of results as a chart."""

import io
from collections.abc import Mapping
from textwrap import fill
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

_PARTS = {
    "Sign found": (("refer",), "#d55e00"),
    "Undecided": (("inconclusive", "no_result"), "#f0d98c"),
    "No sign found": (("no_referral",), "#a9c6dc"),
}


def chart_svg(card: Mapping[str, Any]) -> bytes:
    """Return a bar for each row of results, with the patients above the healthy people."""
    rows = sorted(card["results"], key=lambda row: row["group"] != "patients")
    places = [index + 0.6 * (row["group"] != "patients") for index, row in enumerate(rows)]
    figure = Figure(figsize=(8.5, 1.2 + 0.5 * len(rows)), layout="constrained")
    axes, left = figure.subplots(), [0.0] * len(rows)
    for title, (outcomes, colour) in _PARTS.items():
        widths = [100 * sum(row[outcome] for outcome in outcomes) for row in rows]
        bars = axes.barh(places, widths, left=left, color=colour, label=title)
        labels = [f"{width:.0f}" if width >= 2.5 else "" for width in widths]
        axes.bar_label(bars, labels, label_type="center")
        left = [start + width for start, width in zip(left, widths, strict=True)]
    labels = [fill(f"{row['who']} ({row['people']})", 44) for row in rows]
    axes.set_yticks(places, labels, parse_math=False)
    axes.invert_yaxis()
    axes.set(xlim=(0, 100), xlabel="% of SIMULATED people" if card["simulated"] else "% of people")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    with rc_context({"svg.hashsalt": "card"}), io.BytesIO() as file:
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
        return file.getvalue()
