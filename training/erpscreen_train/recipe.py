"""A training recipe, as read from TOML."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from erpscreen.analysis.features.registry import CONFOUNDS, feature_set
from erpscreen.analysis.recipe import AnalysisRecipe, Strict
from erpscreen.errors import InputError, first_problem, join_names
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
_PATIENT_LABELS = {"ad", "alzheimer", "alzheimers"}
_CONTROL_LABELS = {"cn", "hc", "control", "healthy"}


def _check_feature_name(name: str) -> str:
    feature_set(name)
    return name


_FeatureName = Annotated[str, AfterValidator(_check_feature_name)]


class Learner(Strict):
    """The kind of classifier that a panel's experts are, and its hyperparameters."""

    kind: Literal["logistic", "mlp", "learn++", "stacked", "asg", "lvq"]
    penalty: float = Field(30, gt=0)
    """Logistic: the L2 penalty on standardised features."""
    hidden: int = Field(10, ge=1, le=256)
    meta_hidden: int = Field(30, ge=1, le=256)
    """The hidden units of an MLP, and of the one that joins stacked MLPs."""
    error_goal: float = Field(0.05, ge=0)
    """An MLP stops at this mean squared error, or after `steps`."""
    steps: int = Field(100, ge=1, le=10_000)
    members: int | None = Field(None, ge=1, le=100)
    """Learn++ has 5 MLPs, stacking 9, and LVQ 15 training orders, unless this is set."""
    folds: int = Field(10, ge=0)
    """Stacking's own folds; 0 for leave-one-out."""
    p_value: Share = 0.1
    prototypes: int = Field(2, ge=1, le=20)
    """LVQ keeps the features with a smaller p-value, and has so many prototypes of each class."""


class Subspace(Strict):
    """Experts that each take a random subset of an imaging table's regions."""

    modality: Literal["mri", "pet"]
    experts: int = Field(16, ge=1, le=256)
    size: int = Field(ge=1)
    paired: bool = False
    """Draw only from the regions that come as a left and a right one, if there are `size` of them."""


class PanelRecipe(Strict):
    """How to train one panel: classifiers ("experts") on lists of feature sets, and their fusion."""

    name: Name
    learner: Learner
    experts: list[Annotated[list[_FeatureName], Field(min_length=1)]] = []
    subspace: Subspace | None = None
    fusion: Rule = "sum"
    weight: float = Field(1, gt=0)
    """Its weight among the panels."""
    select: int | None = Field(None, ge=1)
    """Keep only this many experts: the best in the inner cross-validation."""
    limits: list[str] = []
    """For the model card, if the panel is in the model."""
    optional: bool = False
    """Leave the panel out, rather than fail, when the cohort cannot train it."""
    min_auc: Share | None = None
    """Use the panel only if the lower 95% bound of the inner cross-validated AUC reaches this."""
    raises_at_specificity: Share | None = None
    """Make it a refer-only panel, which is never fused, with its threshold at this specificity."""
    beside_at: Share | None = None
    """Make it the secondary panel, rather than fuse it, if most of its people lack the other
    panels' data. Its two thresholds are then set at this specificity and this sensitivity."""

    @field_validator("experts", mode="before")
    @classmethod
    def _split_feature_names(cls, experts: object) -> object:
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
        """Refuse classes that plainly put patients first, since the model would refer the healthy.

        One-letter labels are not checked, because they could stand for anything.
        """
        first, *later = ({label.strip().lower() for label in labels} for labels in classes.values())
        if first & _PATIENT_LABELS or any(labels & _CONTROL_LABELS for labels in later):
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
    """What the model card must say of one dataset, when that is among the cohorts."""

    sites: dict[str, str] = {}
    """A name that a reader can place, for each of its sites or folders."""
    cautions: list[str] = []
    """What a reader must know before quoting a figure from it. These stand beside the results."""
    credits: list[str] = []
    limits: list[str] = []
    configurations_tried: int | None = None


class Thresholds(Strict):
    """Target error rates on held-out people, from which the inconclusive band is set."""

    false_referrals: float = Field(0.05, gt=0, le=0.5)
    """The share of controls above the band."""
    cleared: float = Field(0.8, gt=0, lt=1)
    """The share of controls below the band."""
    missed: float | None = Field(None, gt=0, le=0.5)
    """The share of patients below the band. If set, it replaces `cleared`, and sites are pooled."""


class Recipe(Strict):
    format_version: Literal[1] = 1
    name: Name
    version: Version = "1"
    description: str = ""
    limits: list[str] = []
    datasets: dict[str, Remarks] = {}
    """Remarks for the model card, keyed by a part of the dataset's name or DOI."""
    labels: Labels = Labels()
    analysis: AnalysisRecipe = AnalysisRecipe()
    panels: list[PanelRecipe] = Field(min_length=1)
    fusion: Rule = "sum"
    inconclusive: tuple[Share, Share] = (0.35, 0.65)
    thresholds: Thresholds | None = None
    """If set, `inconclusive` is fitted, to controls scored with their site left out if possible."""
    copies: int = Field(0, ge=0, le=50)
    """Augmented copies of each visit, as from cheap equipment. They train, and are never tested."""
    min_experts: int = Field(1, ge=1)
    """The fewest experts that may give a score."""
    inner_folds: int = Field(5, ge=2)
    """The folds, within the training people, that select, fuse and calibrate the experts."""
    views: list[View] = []
    """Test conditions, such as fewer channels or added noise, that the evaluation also reports."""

    @property
    def feature_names(self) -> list[str]:
        experts = [expert for panel in self.panels for expert in panel.experts]
        return sorted({CONFOUNDS}.union(*experts))

    @property
    def modalities(self) -> set[str]:
        names = {name for panel in self.panels for expert in panel.experts for name in expert}
        drawn = {panel.subspace.modality for panel in self.panels if panel.subspace}
        return {*drawn, *(feature_set(name).modality for name in names)}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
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
            f"There is no recipe {name!r}; give a TOML file, or one of {join_names(packaged, 30)}."
        )
    check_file(path, 1 << 20)
    try:
        with open_text(path) as file:
            return Recipe.model_validate(tomllib.loads(file.read()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML ({error}); mend it.") from None
    except ValidationError as error:
        raise InputError(
            f"{path.name} is not a recipe ({first_problem(error)}); {_how_to_fix(error)}."
        ) from None


def _how_to_fix(error: ValidationError) -> str:
    problem = error.errors()[0]
    name = problem["loc"][-1] if problem["loc"] else None
    if problem["type"] == "extra_forbidden" and name in Recipe.model_fields:
        return f"put {name} at the top, above every [table]"
    if name == "learner":
        return 'write it as learner = { kind = "logistic" }'
    return "mend it"
