"""What a user can say about uploaded files: as JSON, or on the review page's form."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from erpscreen.pipeline.preview import CHOICES
from erpscreen.recording.roles import MAX_DELAY_MS

Text = Annotated[str, Field(max_length=4000)] | None
Labels = Annotated[str, Field(max_length=600)] | list[str] | None


class Reading(BaseModel, extra="forbid"):
    """The options of `erpscreen screen`. Several labels are a list, or have commas between."""

    standard: Labels = None
    target: Labels = None
    novel: Labels = None
    button: Labels = None
    rest: Labels = None
    ignore: Labels = None
    channels: Text = None
    unit: Text = None
    rate_hz: Annotated[float, Field(allow_inf_nan=False)] | None = None
    delay_ms: Annotated[float, Field(ge=-MAX_DELAY_MS, le=MAX_DELAY_MS)] | None = None
    protocol: Text = None
    assume_rest: bool = False

    def options(self) -> dict[str, Any]:
        """Return the fields that are set, as keyword arguments for `Options`."""
        options = self.model_dump(include=set(Reading.model_fields), exclude_none=True)
        for role in set(CHOICES) & set(options):
            if isinstance(options[role], str):
                options[role] = [label.strip() for label in options[role].split(",")]
        return options


class Corrections(BaseModel):
    """The review page's form."""

    mark: list[str] = []
    """Each is a role, a colon and a label."""
    channel: list[str] = []
    understood: str = ""
    """The electrodes that the preview put in `channel`, unless the user had already changed them."""
    unit: str = ""
    rate_hz: Annotated[float | None, BeforeValidator(lambda value: value or None)] = None
    delay_ms: Annotated[float | None, BeforeValidator(lambda value: value or None)] = None
    protocol: str = ""
    assume_rest: bool = False

    def reading(self) -> Reading:
        """Return the options that the form stands for."""
        roles: dict[str, list[str]] = {}
        for mark in self.mark:
            role, _, label = mark.partition(":")
            if role in CHOICES:
                roles.setdefault(role, []).append(label)
        channels = ",".join(name.strip() or "-" for name in self.channel)
        is_unchanged = channels in ("", "-", self.understood)
        if len(self.channel) > 1 and "-" not in channels.split(","):
            channels += ",-"  # so that swapping two names is not taken for selecting them
        return Reading.model_construct(
            None,
            **roles,
            channels=None if is_unchanged else channels,
            unit=self.unit or None,
            rate_hz=self.rate_hz,
            delay_ms=self.delay_ms,
            protocol=self.protocol or None,
            assume_rest=self.assume_rest,
        )
