"""The `fit` and `evaluate` commands."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from erpscreen.cli.console import Json, print_json, say
from erpscreen.errors import InputError
from erpscreen.filesystem import write_atomically
from erpscreen.model.bundle import load_bundle, packaged_path
from erpscreen.model.card import card_text, figures_text
from erpscreen.model.trust import is_newer
from erpscreen_train.cli.options import Cohorts, Study, require_writable, with_study
from erpscreen_train.extras import require_extra
from erpscreen_train.recipe import Recipe

if TYPE_CHECKING:
    from erpscreen_train.cohorts.cohort import Cohort


@with_study
def fit(
    study: Study,
    cohorts: Cohorts,
    out: Annotated[Path, typer.Option("--out", "-o", help="The bundle.")] = Path("model.bundle"),
    version: Annotated[str | None, typer.Option(help="Such as 1.2; default: the recipe's.")] = None,
    current: Annotated[
        Path | None, typer.Option(metavar="BUNDLE", help="To compare with; default: the packaged.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Also write the HTML report.")] = None,
    card: Annotated[Path | None, typer.Option(help="Also write the card as Markdown.")] = None,
    test: Annotated[
        list[Path] | None,
        typer.Option(metavar="COHORT", help="Try the finished model on this, for the card."),
    ] = None,
    test_min_clean_seconds: Annotated[
        float | None, typer.Option(metavar="N", min=0, help="For --test, if its rest is short.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Evaluate a recipe, fit it to everyone, and export one bundle with its card."""
    recipe = study.chosen_recipe(version)
    require_writable(out, report, card)
    require_extra("train", "Training")
    incumbent = load_bundle(current or packaged_path())
    from erpscreen_train.cohorts.cohort import load_cohort, require_people
    from erpscreen_train.evaluation import figures
    from erpscreen_train.evaluation.comparison import compare
    from erpscreen_train.release import export
    from erpscreen_train.release.card import make_card
    from erpscreen_train.release.card_chart import chart_svg

    loading = study.loading()
    cohort = load_cohort(cohorts, recipe, loading)
    require_people(cohort, recipe)  # before any word of progress
    _warn_of_idle_experts(cohort, recipe)
    seconds = study.min_clean_seconds if test_min_clean_seconds is None else test_min_clean_seconds
    test_loading = replace(study, min_clean_seconds=seconds).loading()
    test_cohort = load_cohort(test, recipe, test_loading) if test else None
    people = len({case.person for case in cohort.cases})
    say(f"Read {people} people. Cross-validating, then fitting to all of them.", aside=True)
    evaluated = figures.evaluate(recipe, cohort, study.plan(), loading.workers)
    evaluation, fitted = evaluated.figures, evaluated.fitted
    if test_cohort:
        sites = figures.on_test_cohort(fitted, cohort, test_cohort)
        evaluation["tested"] = {"sites": sites, "min_clean_seconds": seconds}
        evaluation["sources"] += [f"For testing only: {source}" for source in test_cohort.sources]
    model_card = make_card(recipe, evaluation, fitted.ensemble)
    comparison = compare(evaluated, incumbent, cohorts, recipe.labels, loading)
    model_card["comparison"] = comparison.model_dump() if comparison else None
    if comparison:
        model_card["findings"].append(comparison.sentence())
    _write_report(report, evaluation, model_card)
    _refuse_a_leak(evaluation)
    manifest = export.export(recipe, fitted, cohort, model_card, out).manifest
    if card:
        chart = card.with_name(f"{card.stem}-results.svg")
        write_atomically(chart, chart_svg(manifest.card))
        write_atomically(card, card_text(manifest, chart.name).encode())
    if as_json:
        print_json({"path": str(out), "version": manifest.version, "card": manifest.card})
    else:
        say(f"{card_text(manifest)}\nWrote {out}.")
    active = f"{incumbent.manifest.name} {incumbent.manifest.version}"
    if not is_newer(manifest, incumbent.manifest):
        say(
            f"Warning: a device that runs {active} will refuse version {manifest.version}; "
            "give a higher --version.",
            aside=True,
        )
    if comparison is None:
        say(
            f"Warning: too few people are both new to {active} and scored by it to compare the two, "
            "so `push` will need --force.",
            aside=True,
        )


@with_study
def evaluate(
    study: Study,
    cohorts: Cohorts,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The HTML report; JSON and tables go beside it.")
    ] = Path("evaluation.html"),
    test: Annotated[
        list[Path] | None, typer.Option(metavar="COHORT", help="Test on this, not by folds.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure a recipe on people that it has not seen, and write a report, JSON and tables."""
    recipe = study.chosen_recipe()
    require_writable(out)
    require_extra("train", "Training")
    from erpscreen_train.cohorts.cohort import load_cohort
    from erpscreen_train.evaluation import figures, tables
    from erpscreen_train.release.card import make_card

    loading = study.loading()
    cohort = load_cohort(cohorts, recipe, loading)
    _warn_of_idle_experts(cohort, recipe)
    held_out = load_cohort(test, recipe, loading) if test else None
    evaluated = figures.evaluate(recipe, cohort, study.plan(), loading.workers, held_out)
    evaluation = evaluated.figures
    model_card = make_card(recipe, evaluation, evaluated.fitted.ensemble)
    page = out.with_suffix(".html")
    _write_report(page, evaluation, model_card)
    features, scores = (out.with_name(f"{out.stem}_{n}.tsv") for n in ("features", "scores"))
    everyone = [*cohort.cases, *(held_out.cases if held_out else ())]
    write_atomically(features, tables.features_table(everyone, recipe.labels.names))
    write_atomically(scores, tables.scores_table(evaluated.tested, recipe.labels.names))
    if as_json:
        print_json(evaluation)
    else:
        say(
            f"{figures_text(model_card)}\nWrote {page}, {page.with_suffix('.json')}, {features} and {scores}."
        )
    _refuse_a_leak(evaluation)


def _warn_of_idle_experts(cohort: "Cohort", recipe: Recipe) -> None:
    from erpscreen_train.cohorts.cohort import idle_experts

    for sentence in idle_experts(cohort, recipe):
        cure = "Check the spelling, the cohort's electrodes, and that it has enough clean trials."
        say(f"Warning: {sentence} {cure}", aside=True)
        cohort.notes.append(sentence)


def _write_report(page: Path | None, evaluation: dict[str, Any], card: dict[str, Any]) -> None:
    if page:
        from erpscreen_train.evaluation.report import render

        write_atomically(page.with_suffix(".json"), json.dumps(evaluation, indent=1).encode())
        write_atomically(page.with_suffix(".html"), render(evaluation, card).encode())


def _refuse_a_leak(evaluation: dict[str, Any]) -> None:
    if evaluation["beside"]:
        _refuse_a_leak(evaluation["beside"])
    if evaluation["shuffled"] and evaluation["shuffled"]["leak_suspected"]:
        raise InputError(
            f"Shuffled labels score AUC {evaluation['shuffled']['auc']:.2f}, well above chance, so "
            "something leaks across the folds and the figures are void; find it before going on."
        )
