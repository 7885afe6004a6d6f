"""`fit` and `evaluate`."""

import json
import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from erpscreen.api import Options
from erpscreen.cli.console import Json, print_json, say
from erpscreen.durable import write_atomically
from erpscreen.errors import InputError, first_problem
from erpscreen.model.bundle import load_bundle, packaged_path
from erpscreen.model.card import card_text, figures_text
from erpscreen_train.recipe import Recipe, load_recipe

if TYPE_CHECKING:
    from erpscreen_train.cohort import Loading

Cohorts = Annotated[
    list[Path],
    typer.Argument(metavar="COHORT...", help="BIDS folders, and tables of button presses."),
]
RecipeName = Annotated[str, typer.Option("--recipe", help="A packaged recipe, or a TOML file.")]
LabelColumn = Annotated[str | None, typer.Option(help="The column of participants.tsv to use.")]
Classes = Annotated[
    list[str] | None,
    typer.Option("--class", metavar="NAME=LABEL,...", help="A class; the controls come first."),
]
EventLabel = Annotated[list[str] | None, typer.Option(metavar="LABEL", help="As for `screen`.")]
Table = Annotated[Path | None, typer.Option(metavar="FILE", help="A row of regions per person.")]
Folds = Annotated[int, typer.Option(min=2, help="Folds of the outer cross-validation.")]
LeaveOneOut = Annotated[bool, typer.Option("--leave-one-out", help="A fold for each person.")]
Repeats = Annotated[int, typer.Option(min=1, help="Repeats of the cross-validation.")]
Shuffles = Annotated[int, typer.Option(min=0, help="Runs with shuffled labels.")]
Seed = Annotated[int, typer.Option(min=0)]
Jobs = Annotated[int, typer.Option(min=0, help="Processes; 0 for one on each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")]
Cache = Annotated[bool, typer.Option(help="Keep features in $XDG_CACHE_HOME/erpscreen.")]
Seconds = Annotated[float, typer.Option(metavar="N", help="As for `screen`.")]
Trials = Annotated[int, typer.Option(metavar="N", help="As for `screen`.")]


def fit(
    context: typer.Context,
    cohorts: Cohorts,
    out: Annotated[Path, typer.Option("--out", "-o", help="The bundle.")] = Path("model.bundle"),
    recipe: RecipeName = "default",
    version: Annotated[str | None, typer.Option(help="Such as 1.2; default: the recipe's.")] = None,
    current: Annotated[
        Path | None, typer.Option(metavar="BUNDLE", help="To compare with; default: the packaged.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Also write the HTML report.")] = None,
    card: Annotated[Path | None, typer.Option(help="Also write the card as Markdown.")] = None,
    label_column: LabelColumn = None,
    classes: Classes = None,
    standard: EventLabel = None,
    target: EventLabel = None,
    novel: EventLabel = None,
    button: EventLabel = None,
    min_clean_seconds: Seconds = Options.min_clean_seconds,
    min_trials: Trials = Options.min_trials,
    mri: Table = None,
    pet: Table = None,
    folds: Folds = 6,
    leave_one_out: LeaveOneOut = False,
    repeats: Repeats = 10,
    shuffles: Shuffles = 10,
    seed: Seed = 0,
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    cache: Cache = True,
    as_json: Json = False,
) -> None:
    """Evaluate a recipe, fit it to everyone, and export one bundle with its card."""
    chosen = _recipe(recipe, label_column, classes or (), version)
    require_ready(out, report, card)
    incumbent = load_bundle(current or packaged_path())
    from erpscreen_train import evaluation, export
    from erpscreen_train.card import make_card
    from erpscreen_train.cohort import load_cohort
    from erpscreen_train.comparison import compare
    from erpscreen_train.validation import Plan

    loading = _loading(context.params)
    cohort = load_cohort(cohorts, chosen, loading)
    plan = Plan(0 if leave_one_out else folds, repeats, shuffles, seed)
    evaluated = evaluation.evaluate(chosen, cohort, plan, loading.workers)
    found, fitted = evaluated.figures, evaluated.fitted
    content = make_card(chosen, found, fitted.ensemble)
    comparison = compare(evaluated, incumbent, cohorts, chosen.labels, loading)
    content["comparison"] = comparison and comparison.model_dump()
    content["findings"] += [comparison.sentence()] if comparison else []
    _write_report(report, found, content)
    _refuse_a_leak(found)
    manifest = export.export(chosen, fitted, cohort, content, out).manifest
    if card:
        write_atomically(card, card_text(manifest).encode())
    if as_json:
        print_json({"path": str(out), "version": manifest.version, "card": manifest.card})
    else:
        say(f"{card_text(manifest)}\nWrote {out}.")


def evaluate(
    context: typer.Context,
    cohorts: Cohorts,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The HTML report; the JSON goes beside it.")
    ] = Path("evaluation.html"),
    recipe: RecipeName = "default",
    test: Annotated[
        list[Path] | None, typer.Option(metavar="COHORT", help="Test on this, not by folds.")
    ] = None,
    label_column: LabelColumn = None,
    classes: Classes = None,
    standard: EventLabel = None,
    target: EventLabel = None,
    novel: EventLabel = None,
    button: EventLabel = None,
    min_clean_seconds: Seconds = Options.min_clean_seconds,
    min_trials: Trials = Options.min_trials,
    mri: Table = None,
    pet: Table = None,
    folds: Folds = 6,
    leave_one_out: LeaveOneOut = False,
    repeats: Repeats = 10,
    shuffles: Shuffles = 10,
    seed: Seed = 0,
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    cache: Cache = True,
    as_json: Json = False,
) -> None:
    """Measure a recipe on people that it has not seen, and write JSON and an HTML report."""
    chosen = _recipe(recipe, label_column, classes or (), None)
    require_ready(out)
    from erpscreen_train import evaluation
    from erpscreen_train.card import make_card
    from erpscreen_train.cohort import load_cohort
    from erpscreen_train.validation import Plan

    loading = _loading(context.params)
    cohort = load_cohort(cohorts, chosen, loading)
    held_out = load_cohort(test, chosen, loading) if test else None
    plan = Plan(0 if leave_one_out else folds, repeats, shuffles, seed)
    found, fitted, *_ = evaluation.evaluate(chosen, cohort, plan, loading.workers, held_out)
    content = make_card(chosen, found, fitted.ensemble)
    page = out.with_suffix(".html")
    _write_report(page, found, content)
    if as_json:
        print_json(found)
    else:
        say(f"{figures_text(content)}\nWrote {page} and {page.with_suffix('.json')}.")
    _refuse_a_leak(found)


def _recipe(name: str, column: str | None, classes: Sequence[str], version: str | None) -> Recipe:
    fields = load_recipe(name).model_dump()
    if any("=" not in text for text in classes):
        raise InputError("--class takes a name and its labels, such as control=C,CN.")
    pairs = (text.split("=", 1) for text in classes)
    fields["labels"]["classes"] = {k: v.split(",") for k, v in pairs} or fields["labels"]["classes"]
    fields["labels"]["column"] = column or fields["labels"]["column"]
    try:
        return Recipe.model_validate(fields | {"version": version or fields["version"]})
    except ValidationError as error:
        raise InputError(
            f"The options do not fit ({first_problem(error)}); correct them."
        ) from None


def require_ready(*outputs: Path | None) -> None:
    """Fail now, rather than after an hour of training."""
    if not all(map(find_spec, ("torch", "onnx", "sklearn", "matplotlib"))):
        raise InputError("Training needs PyTorch; install it with: pip install '.[train]'")
    for path in filter(None, outputs):
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written; give a file in a folder that exists.")


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "erpscreen"


def _loading(given: dict[str, Any]) -> "Loading":
    from erpscreen_train.cohort import Loading
    from erpscreen_train.parallel import Workers

    labels = ("standard", "target", "novel", "button")
    options = {name: given[name] for name in ("min_clean_seconds", "min_trials", "mri", "pet")}
    options |= {name: given[name] or () for name in labels}
    return Loading(
        Options(**options),
        Workers(given["jobs"] or -1, given["scheduler"]),
        cache_folder() if given["cache"] else None,
    )


def _write_report(page: Path | None, found: dict[str, Any], card: dict[str, Any]) -> None:
    if page:
        from erpscreen_train.report import render

        write_atomically(page.with_suffix(".json"), json.dumps(found, indent=1).encode())
        write_atomically(page.with_suffix(".html"), render(found, card).encode())


def _refuse_a_leak(found: dict[str, Any]) -> None:
    if found["shuffled"] and found["shuffled"]["leak_suspected"]:
        raise InputError(
            f"Shuffled labels score AUC {found['shuffled']['auc']:.2f}, well above chance, so "
            "something leaks across the folds and the figures are void; find it before going on."
        )
