"""How signals become features. A bundle carries the recipe that it was trained with."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from erpscreen.analysis.filter_banks import filter_bank

Positive = Annotated[float, Field(gt=0, le=10_000)]
RATE_ERP_HZ = 256.0
RATE_REST_HZ = 128.0


class Strict(BaseModel):
    """Data whose unknown keys are mistakes, or come from a newer release."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True
    )


class ErpRecipe(Strict):
    high_pass_hz: float = Field(0.05, ge=0, le=2)
    """A causal first-order high-pass; 0 for none. At 0.05 Hz a P300 moves by about 1 ms and 2%."""
    low_pass_order: int = Field(20, ge=2, le=256, multiple_of=2)
    pass_hz: Positive = 20
    stop_hz: float = Field(40, lt=RATE_ERP_HZ / 2)
    before_ms: float = Field(200, ge=50, le=1000)
    after_ms: float = Field(800, ge=600, le=2000)
    step_lag: int = Field(20, ge=1, le=128)
    step_smoothing: int = Field(1, ge=1, le=64)
    """The length in samples of the running mean that the step test sees. 26 is one cycle of alpha,
    which then cancels, while a blink or a jump does not. 1 is the published test."""
    step_limit_uv: Positive = 75
    peak_limit_uv: Positive = 150
    correct_blinks: bool = False
    """Subtract a blink from its epoch where that can be trusted, instead of rejecting the epoch.
    Off unless asked for, so that an older bundle keeps its scores."""
    drop_missed_targets: bool = True
    wavelet: str = "db4"
    shape_high_pass_hz: float = Field(0, ge=0, le=2)
    """The high-pass of the training averages. A continuous recording with a lower one is brought up
    to it, only for measuring its shape: the peaks that a report shows keep the wider band."""
    usual_n100_ms: tuple[float, float] | None = None
    """An average whose N100 lies outside this range is moved to its edge before its shape is
    measured, which bounds what a small delay of the sounds can do."""

    @model_validator(mode="after")
    def _band_edges_in_order(self) -> Self:
        if self.pass_hz >= self.stop_hz:
            raise ValueError("pass_hz must be below stop_hz")
        return self

    @field_validator("wavelet")
    @classmethod
    def _known_wavelet(cls, name: str) -> str:
        if name != "db4":  # the default needs no look-up, and so no import of PyWavelets
            filter_bank(name)
        return name

    @property
    def baseline(self) -> int:
        """The number of samples before the stimulus."""
        return round(self.before_ms / 1000 * RATE_ERP_HZ)

    @property
    def length(self) -> int:
        """The number of samples in an epoch."""
        return self.baseline + round(self.after_ms / 1000 * RATE_ERP_HZ) + 1


class RestRecipe(Strict):
    high_pass_hz: float = Field(0.5, gt=0, le=2)
    band_edges_hz: tuple[Annotated[float, Field(ge=0.5, le=50)], ...] = Field(
        (2, 4, 6, 8, 10, 13, 20), min_length=3, max_length=64
    )
    """The edges of the feature bands. Power below 2 Hz differs more between sites than between
    diagnoses. Above 20 Hz it is shaped by muscle and by the amplifier's own filter."""
    block_s: Annotated[int, Field(ge=2, le=600)] | Literal[0] = 8
    """Features are averaged over blocks this long, so that a short recording is noisier than a
    long one but not biased. 0 takes the whole recording as one block."""
    artefact_ratio: Positive = 6
    """A window is dropped where its power exceeds the electrode's usual by this factor."""
    guards: bool = False
    """Subtract interference, leave out drowsy stretches, and refer only on a rhythm that is
    there. Off unless asked for, so that a bundle trained without them keeps its scores."""
    least_rhythm_db: float = Field(2.5, ge=0, le=20)
    """With `guards`: how far a rhythm must stand above the background to count."""

    @field_validator("band_edges_hz")
    @classmethod
    def _rising(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if any(edges[i + 1] - edges[i] < 0.5 for i in range(len(edges) - 1)):
            raise ValueError("edges must rise by at least 0.5 Hz each")
        return edges


class ImagingRecipe(Strict):
    pet_reference: Literal["pons", "controls"] = "pons"
    """Divide by the pons, or z-score each region against the training fold's controls."""


class Conditions(Strict):
    """How a recording must have been made for the experts to score it. The defaults are those of
    the shipped model's training data, and apply to a bundle that states none."""

    rest_passband_hz: tuple[float, float] = (1.1, 30)
    """The highest high-pass and the lowest low-pass. A time constant of 0.15 s is 1.06 Hz."""
    erp_passband_hz: tuple[float, float] = (1.1, 20)
    erp_reference: Literal["ears", "any"] = "ears"
    """`ears` is either or both of the mastoids or earlobes."""
    n100_ms: tuple[float, float] = (70, 135)
    """Where the N100 lies if the marks are on time. It is at 74 to 134 ms in all 141 people of the
    ERP study, patients included."""


class AnalysisRecipe(Strict):
    notch_width_hz: float = Field(2, gt=0, le=10)
    erp: ErpRecipe = ErpRecipe()
    rest: RestRecipe = RestRecipe()
    imaging: ImagingRecipe = ImagingRecipe()
    conditions: Conditions = Conditions()
