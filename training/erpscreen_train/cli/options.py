"""The options that the training commands share."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from erpscreen.cli.console import expand_options
from erpscreen.errors import InputError, first_problem
from erpscreen.pipeline.options import Options
from erpscreen_train.recipe import Recipe, load_recipe

if TYPE_CHECKING:
    from erpscreen_train.cohorts.cohort import LoadOptions
    from erpscreen_train.evaluation.validation import Plan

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
Table = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A row of regions per person, or FreeSurfer's folder."),
]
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

VERSION_RULE = "--version takes up to four numbers with dots, such as 1.2."


@dataclass(frozen=True, kw_only=True)
class Study:
    """What to train, how to read its cohorts, and how to split them."""

    recipe: RecipeName = "default"
    label_column: LabelColumn = None
    classes: Classes = None
    standard: EventLabel = None
    target: EventLabel = None
    novel: EventLabel = None
    button: EventLabel = None
    protocol: Annotated[str | None, typer.Option(metavar="NAME", help="As for `screen`.")] = None
    min_clean_seconds: Seconds = Options.min_clean_seconds
    min_trials: Trials = Options.min_trials
    mri: Table = None
    pet: Table = None
    folds: Folds = 6
    leave_one_out: LeaveOneOut = False
    repeats: Repeats = 10
    shuffles: Shuffles = 10
    seed: Seed = 0
    jobs: Jobs = 0
    scheduler: Scheduler = None
    cache: Cache = True

    def chosen_recipe(self, version: str | None = None) -> Recipe:
        """Return the recipe, with `--class`, `--label-column` and `--version` applied."""
        fields, classes = load_recipe(self.recipe).model_dump(), self.classes or ()
        if any("=" not in text for text in classes):
            raise InputError("--class takes a name and its labels, such as control=C,CN.")
        if classes:
            pairs = (text.split("=", 1) for text in classes)
            fields["labels"]["classes"] = {name: labels.split(",") for name, labels in pairs}
        fields["labels"]["column"] = self.label_column or fields["labels"]["column"]
        try:
            return Recipe.model_validate(fields | {"version": version or fields["version"]})
        except ValidationError as error:
            if error.errors()[0]["loc"] == ("version",):
                raise InputError(VERSION_RULE) from None
            raise InputError(
                f"The options do not fit ({first_problem(error)}); correct them."
            ) from None

    def loading(self) -> "LoadOptions":
        from erpscreen_train.cohorts.cohort import LoadOptions
        from erpscreen_train.parallel import Workers

        options = Options(
            standard=self.standard or (),
            target=self.target or (),
            novel=self.novel or (),
            button=self.button or (),
            protocol=self.protocol,
            min_clean_seconds=self.min_clean_seconds,
            min_trials=self.min_trials,
            mri=self.mri,
            pet=self.pet,
        )
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        cache_dir = home / "erpscreen" if self.cache else None
        return LoadOptions(options, Workers(self.jobs or -1, self.scheduler), cache_dir)

    def plan(self) -> "Plan":
        from erpscreen_train.evaluation.validation import Plan

        return Plan(0 if self.leave_one_out else self.folds, self.repeats, self.shuffles, self.seed)


with_study = expand_options("study", Study)


def require_writable(*outputs: Path | None) -> None:
    """Check the output paths, before an hour is spent on training."""
    for path in filter(None, outputs):
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written; give a file in a folder that exists.")
