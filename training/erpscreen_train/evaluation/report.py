"""An evaluation as one self-contained HTML file."""

import io
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from erpscreen.model.card import FIGURES, figure_text
from erpscreen.recording.electrodes import POSITIONS
from erpscreen_train.evaluation.figures import Evaluation

_INK = "#155e75"


def render(evaluation: Evaluation, card: dict[str, Any]) -> str:
    drawings = [_roc, _calibration, _prevalence]
    if any(expert["electrodes"] for expert in evaluation["experts"].values()):
        drawings.append(_scalp)
    environment = Environment(
        loader=PackageLoader("erpscreen_train.evaluation", "."),
        autoescape=True,
        undefined=StrictUndefined,
    )
    return environment.get_template("report.html").render(
        e=evaluation,
        card=card,
        names=FIGURES,
        figure_text=figure_text,
        plots=[_svg(draw, evaluation) for draw in drawings],
    )


def _svg(draw: Callable[[Axes, Evaluation], None], evaluation: Evaluation) -> Markup:
    figure, text = Figure(figsize=(4, 3.6), layout="constrained"), io.StringIO()
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    draw(axes, evaluation)
    if evaluation["simulated"]:
        axes.set_title(f"{axes.get_title()} (SIMULATED)", fontsize=10)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": draw.__name__}):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def _roc(axes: Axes, evaluation: Evaluation) -> None:
    axes.plot([0, 1], [0, 1], ":", color="grey")
    axes.plot(evaluation["roc"]["false_positive"], evaluation["roc"]["true_positive"], color=_INK)
    axes.set(title="ROC", xlabel="1 - specificity", ylabel="Sensitivity")


def _calibration(axes: Axes, evaluation: Evaluation) -> None:
    x, y, share = (
        [point[key] for point in evaluation["calibration"]]
        for key in ("score", "patients", "share")
    )
    axes.plot([0, 1], [0, 1], ":", color="grey")
    axes.plot(x, y, color=_INK)
    axes.scatter(x, y, s=400 * np.array(share), color=_INK)
    title = f"Calibration (Brier {evaluation['brier']:.2f})"
    axes.set(title=title, xlabel="Score", ylabel="Share of patients, groups weighed equally")


def _prevalence(axes: Axes, evaluation: Evaluation) -> None:
    rows = evaluation["predictive_values"]
    for name, style in (("ppv", "o-"), ("npv", "s--")):
        axes.plot(
            [row["prevalence"] for row in rows],
            [row[name] for row in rows],
            style,
            label=name.upper(),
        )
    axes.set(title="Predictive value", xlabel="Prevalence", ylim=(0, 1.02))
    axes.legend(frameon=False)


def _scalp(axes: Axes, evaluation: Evaluation) -> None:
    accuracies = defaultdict(list)
    for expert in evaluation["experts"].values():
        if expert["accuracy"] is None:
            continue
        for name in expert["electrodes"]:
            accuracies[name].append(expert["accuracy"])
    axes.add_patch(Circle((0, 0), 1, fill=False, color="grey"))
    axes.plot([-0.1, 0, 0.1], [1, 1.1, 1], color="grey")
    for name, values in accuracies.items():
        mean = float(np.mean(values))
        shade = matplotlib.colormaps["YlGn"](np.clip((mean - 0.5) * 1.4, 0, 0.7))
        axes.add_patch(Circle(POSITIONS[name], 0.14, facecolor=shade, edgecolor="grey"))
        axes.annotate(f"{name}\n{mean:.0%}", POSITIONS[name], ha="center", va="center", fontsize=7)
    axes.set(title="Accuracy of experts", xlim=(-1.2, 1.2), ylim=(-1.1, 1.15), aspect="equal")
    axes.set_axis_off()
