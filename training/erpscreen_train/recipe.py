"""A training recipe, as read from TOML."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from erpscreen.analysis.features.registry import CONFOUNDS, feature_set
from erpscreen.analysis.recipe import AnalysisRecipe, Strict
from erpscreen.errors import InputError, first_problem, listed
from erpscreen.filesystem import check_file
from erpscreen.formats.delimited import open_text
from erpscreen.model.manifest import Name, Rule, Share, Version

View = Literal[
    "8 channels",
    "16 channels",
    "no midline",
    "8 seconds",
    "60 seconds",
    "6 uV of noise",
    "interference",
    "swapped leads",
    "eyes open",
]
_SURELY_ILL = {"ad", "alzheimer", "alzheimers"}
_SURELY_WELL = {"cn", "hc", "control", "healthy"}


def _known(name: str) -> str:
    feature_set(name)
    return name


class Learner(Strict):
    kind: Literal["logistic", "mlp", "learn++", "stacked", "asg", "lvq"]
    penalty: float = Field(30, gt=0)
    """Logistic: the L2 penalty on standardised features."""
    hidden: int = Field(10, ge=1, le=256)
    meta_hidden: int = Field(30, ge=1, le=256)
    error_goal: float = Field(0.05, ge=0)
    """An MLP stops at this mean squared error, or after `steps`."""
    steps: int = Field(100, ge=1, le=10_000)
    members: int | None = Field(None, ge=1, le=100)
    """Learn++ has 5 MLPs, stacking 9, and LVQ 15 training orders, unless this is set."""
    folds: int = Field(10, ge=0)
    """Stacking's own folds; 0 for leave-one-out."""
    p_value: Share = 0.1
    prototypes: int = Field(2, ge=1, le=20)


class Subspace(Strict):
    """Experts that each take a random subset of an imaging table's regions."""

    modality: Literal["mri", "pet"]
    experts: int = Field(16, ge=1, le=256)
    size: int = Field(ge=1)


class PanelRecipe(Strict):
    name: Name
    learner: Learner
    experts: list[Annotated[list[Annotated[str, AfterValidator(_known)]], Field(min_length=1)]] = []
    subspace: Subspace | None = None
    fusion: Rule = "sum"
    weight: float = Field(1, gt=0)
    select: int | None = Field(None, ge=1)
    """Keep only this many experts: the best in the inner cross-validation."""
    optional: bool = False
    """Leave the panel out, rather than fail, when the cohort cannot train it."""
    min_auc: Share | None = None
    """Join only if the lower 95% bound of the inner cross-validated AUC reaches this."""
    raises_at_specificity: Share | None = None
    beside_at: Share | None = None
    """Where most of its people lack the other panels' data, do not fuse it. Let it stand beside them,
    with thresholds at this specificity and this sensitivity."""

    @field_validator("experts", mode="before")
    @classmethod
    def _lists(cls, experts: object) -> object:
        if isinstance(experts, list):
            return [expert.split() if isinstance(expert, str) else expert for expert in experts]
        return experts

    @model_validator(mode="after")
    def _has_experts(self) -> Self:
        if bool(self.experts) == bool(self.subspace):
            raise ValueError("a panel needs either experts or a subspace")
        return self


class Labels(Strict):
    """How participants.tsv maps to classes. The first class is the controls."""

    column: str | None = None
    """Default: the first of group, diagnosis and dx."""
    classes: dict[Name, list[str]] = Field(
        {
            "control": ["C", "CN", "HC", "control", "healthy"],
            "alzheimers": ["A", "AD", "alzheimer", "alzheimers"],
        },
        min_length=2,
    )
    auxiliary: list[str] = []
    """Labels of people who help to train the last class, but count in no figure or calibration."""
    mmse_cutoff: int | None = Field(None, ge=1, le=30)
    """Split the last class: an MMSE from this up is mild, and below it moderate."""

    @field_validator("classes")
    @classmethod
    def _controls_come_first(cls, classes: dict[str, list[str]]) -> dict[str, list[str]]:
        """Or the model would refer the healthy. A single letter could stand for anything."""
        first, *later = ({label.strip().lower() for label in each} for each in classes.values())
        if first & _SURELY_ILL or any(each & _SURELY_WELL for each in later):
            raise ValueError(
                "the first class is the one that is not referred, so put the controls first"
            )
        return classes

    @property
    def names(self) -> list[str]:
        names = list(self.classes)
        if self.mmse_cutoff:
            names[-1:] = [f"{names[-1]} mild", f"{names[-1]} moderate"]
        return names


class Remarks(Strict):
    """What the card must say of one dataset, when that is among the cohorts."""

    credits: list[str] = []
    limits: list[str] = []
    configurations_tried: int | None = None


class Thresholds(Strict):
    """What the inconclusive band should do to healthy people that the model has not seen."""

    false_referrals: float = Field(0.05, gt=0, le=0.5)
    cleared: float = Field(0.8, gt=0, lt=1)
    missed: float | None = Field(None, gt=0, le=0.5)
    """Set the lower edge to clear this share of patients instead, and pool all sites."""


class Recipe(Strict):
    format_version: Literal[1] = 1
    name: Name
    version: Version = "1"
    description: str = ""
    limits: list[str] = []
    datasets: dict[str, Remarks] = {}
    """By a part of the dataset's name or DOI."""
    labels: Labels = Labels()
    analysis: AnalysisRecipe = AnalysisRecipe()
    panels: list[PanelRecipe] = Field(min_length=1)
    fusion: Rule = "sum"
    inconclusive: tuple[Share, Share] = (0.35, 0.65)
    thresholds: Thresholds | None = None
    """Fit the band instead, to controls scored with their whole site left out where it can be."""
    copies: int = Field(0, ge=0, le=50)
    """Of each person's rest, spoiled as cheap equipment would. They train, and are never tested."""
    min_experts: int = Field(1, ge=1)
    inner_folds: int = Field(5, ge=2)
    views: list[View] = []
    """Other ways to present each test person, which the evaluation also reports."""

    @property
    def feature_names(self) -> list[str]:
        return sorted({CONFOUNDS, *(name for p in self.panels for e in p.experts for name in e)})

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if all(panel.raises_at_specificity for panel in self.panels):
            raise ValueError("at least one panel must decide, rather than only raise")
        if len({panel.name for panel in self.panels}) < len(self.panels):
            raise ValueError("panels must have different names")
        if sum(bool(panel.beside_at) for panel in self.panels) > 1:
            raise ValueError("only one panel may have beside_at")
        if not self.inconclusive[0] <= 0.5 <= self.inconclusive[1]:
            raise ValueError("the inconclusive band must contain 0.5")
        return self


def packaged_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(files("erpscreen_models"))).glob("*.toml"))}


def load_recipe(name: str) -> Recipe:
    """Load a packaged recipe by name, or a TOML file by path."""
    packaged = packaged_recipes()
    path = packaged.get(name, Path(name))
    if not path.exists():
        raise InputError(
            f"There is no recipe {name!r}; give a TOML file, or one of {listed(packaged, 30)}."
        )
    check_file(path, 1 << 20)
    try:
        with open_text(path) as file:
            return Recipe.model_validate(tomllib.loads(file.read()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML ({error}); mend it.") from None
    except ValidationError as error:
        raise InputError(
            f"{path.name} is not a recipe ({first_problem(error)}); {_cure(error)}."
        ) from None


def _cure(error: ValidationError) -> str:
    problem = error.errors()[0]
    name = problem["loc"][-1] if problem["loc"] else None
    if problem["type"] == "extra_forbidden" and name in Recipe.model_fields:
        return f"put {name} at the top, above every [table]"
    if name == "learner":
        return 'write it as learner = { kind = "logistic" }'
    return "mend it"
