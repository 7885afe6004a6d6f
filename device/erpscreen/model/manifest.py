"""What a bundle says about itself. Format version 3. Each version only adds keys."""

import hashlib
from typing import Annotated, Any, Final, Literal, Self

from pydantic import Field, model_validator

from erpscreen.analysis.features.base import Label, Modality
from erpscreen.analysis.features.registry import CONFOUNDS, feature_set, make_features
from erpscreen.analysis.measures import Measures
from erpscreen.analysis.recipe import AnalysisRecipe, Strict
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.types import Float64

FORMAT_VERSION: Final = 3

Rule = Literal["sum", "product", "majority", "weighted_majority", "meta"]
FileName = Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,64}\.onnx$")]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9 _.-]{0,63}$")]
Version = Annotated[str, Field(pattern=r"^\d{1,9}(\.\d{1,9}){0,3}$")]
Share = Annotated[float, Field(ge=0, le=1)]


class Range(Strict):
    """The controls' 5th, 50th and 95th percentiles, for each of some values."""

    low: list[float]
    median: list[float]
    high: list[float]


class Expert(Strict):
    name: str
    features: list[str] = Field(min_length=1)
    mean: list[float]
    scale: list[Annotated[float, Field(gt=0)]]
    controls: Range
    unfamiliar_above: float
    """The expert sits out when the RMS of its standardised features exceeds this."""

    @property
    def modality(self) -> Modality:
        return feature_set(self.features[0]).modality

    @property
    def electrodes(self) -> list[str]:
        return list(dict.fromkeys(e for f in self.features for e in feature_set(f).electrodes))

    def labels(self, recipe: AnalysisRecipe) -> list[Label]:
        return [label for name in self.features for label in feature_set(name).labels(recipe)]


class Fusion(Strict):
    rule: Rule
    weights: list[Annotated[float, Field(ge=0)]]
    network: FileName | None = None

    @model_validator(mode="after")
    def _meta_has_a_network(self) -> Self:
        if (self.rule == "meta") != (self.network is not None):
            raise ValueError("the meta rule, and no other, needs a network")
        return self


class SecondaryRule(Strict):
    """How the secondary panel, which was evaluated on other people, joins the primary panels."""

    calibration: tuple[float, float]
    clear_to: Share
    refer_from: Share


class Panel(Strict):
    """Experts of one modality and learner, which run as one network."""

    name: Name
    network: FileName
    experts: list[Expert] = Field(min_length=1)
    fusion: Fusion
    raises_above: Share | None = None
    """Set for a refer-only panel, which was evaluated on other people than the primary ones. It is
    never averaged with them: it only turns an outcome to `refer`, when its support exceeds this."""
    secondary: SecondaryRule | None = Field(None, alias="beside")
    """Set for the secondary panel, which settles an `inconclusive`, and gives the score when
    nothing else can."""

    @property
    def width(self) -> int:
        return max(len(expert.mean) for expert in self.experts)


class NetworkFile(Strict):
    sha256: str
    known_input: list[list[list[float]]]
    known_output: list[list[list[float]]]
    """What PyTorch gave for `known_input`."""


class Design(Strict):
    """Everything that turns features into a score, apart from the networks."""

    classes: list[Name] = Field(min_length=2)
    """The first is the controls. The score is the support for all the others."""
    analysis: AnalysisRecipe
    panels: list[Panel] = Field(min_length=1)
    fusion: Fusion
    calibration: tuple[float, float]
    """Slope and intercept on the log-odds."""
    inconclusive: tuple[Share, Share]
    min_experts: int = Field(ge=1)
    protocol: str | None = None
    """The protocol that the ERP experts were trained on, if it was named. They sit out on
    others."""

    @property
    def primary(self) -> list[Panel]:
        return [
            panel for panel in self.panels if panel.raises_above is None and not panel.secondary
        ]

    @property
    def secondary(self) -> Panel | None:
        return next((panel for panel in self.panels if panel.secondary), None)

    @property
    def secondary_rule(self) -> SecondaryRule | None:
        panel = self.secondary
        return panel.secondary if panel else None

    @property
    def modalities(self) -> set[Modality]:
        return {expert.modality for panel in self.panels for expert in panel.experts}

    def knows(self, protocol: str | None) -> bool:
        """Return whether the ERP experts may score a task of this protocol."""
        return self.protocol in (None, protocol)

    def features_of(self, measures: Measures) -> tuple[dict[str, Float64], dict[str, Finding]]:
        """Return the feature sets that the experts may use, and why each of the others is
        absent."""
        experts = [expert for panel in self.panels for expert in panel.experts]
        barred: dict[str, Finding] = {}
        if measures.erp and not self.knows(measures.protocol):
            why = warning(Code.EXPERT_OTHER_PROTOCOL, trained=self.protocol)
            for expert in experts:
                if expert.modality == "erp":
                    barred |= dict.fromkeys(expert.features, why)
        names = [name for expert in experts for name in expert.features if name not in barred]
        features, lacking = make_features([CONFOUNDS, *names], measures)
        return features, lacking | barred

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if not self.primary or len(self.fusion.weights) != len(self.primary):
            raise ValueError("there must be one fusion weight for each deciding panel")
        if sum(bool(panel.secondary) for panel in self.panels) > 1:
            raise ValueError("only one panel may stand beside the deciding ones")
        if len({panel.name for panel in self.panels}) < len(self.panels):
            raise ValueError("panels must have different names")
        for panel in self.panels:
            if len(panel.fusion.weights) != len(panel.experts):
                raise ValueError(f"panel {panel.name} must have one weight for each expert")
            for expert in panel.experts:
                lists = (expert.mean, expert.scale, *expert.controls.model_dump().values())
                if {len(values) for values in lists} != {len(expert.labels(self.analysis))}:
                    raise ValueError(f"expert {expert.name} does not fit its features")
        return self


def person_digest(person: str) -> str:
    """Return what `Manifest.trained_on` holds for a person, who is named as "dataset/participant"."""
    return hashlib.sha256(person.encode()).hexdigest()[:16]


class Manifest(Strict):
    format_version: Literal[1, 2, 3]
    name: Name
    version: Version
    simulated: bool
    design: Design
    networks: dict[FileName, NetworkFile]
    norms: dict[str, Range]
    """The controls' range of what a report shows. An ERP's key starts with `protocol/`."""
    norm_sources: dict[str, str] = {}
    """By protocol: who the controls of the ERP's ranges were."""
    trained_on: list[str]
    """A digest of each training person's code, so that a comparison can leave them out."""
    card: dict[str, Any]

    def norms_for(self, protocol: str | None) -> dict[str, Range]:
        """Return the controls' ranges for rest, and for this protocol's ERP."""
        norms = {}
        for key, norm in self.norms.items():
            its_protocol, _, name = key.rpartition("/")
            if its_protocol in ("", protocol):
                norms[name] = norm
        return norms

    @model_validator(mode="after")
    def _networks_are_listed(self) -> Self:
        design = self.design
        used = {design.fusion.network}
        used |= {name for p in design.panels for name in (p.network, p.fusion.network)}
        if used - {None} != set(self.networks):
            raise ValueError("the networks listed must be those that the design uses")
        return self
