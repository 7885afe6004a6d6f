"""The measures that a clinician is shown, each beside the controls' range."""

from dataclasses import dataclass, replace
from enum import Enum

from erpscreen.analysis.erp.summary import LEADS
from erpscreen.analysis.rest.summary import normed_measures
from erpscreen.decision.result import Result
from erpscreen.i18n import N_, gettext, tr
from erpscreen.model.manifest import Range

MICROVOLTS = "\N{MICRO SIGN}V"
# Key, title, digits and unit. A share is shown in percent.
_ALWAYS = (
    ("peak_alpha_hz", N_("Alpha peak"), 1, "Hz"),
    ("theta_alpha_ratio", N_("Theta/alpha ratio"), 2, ""),
)
_WHERE_MEASURED = (
    ("centre_hz", N_("Rhythm's frequency"), 1, "Hz"),
    ("slow_db", N_("5-8 Hz rhythm"), 1, "dB"),
    ("alpha_reactivity", N_("Alpha, closed/open"), 1, ""),
)
_BANDS = {
    "delta": N_("Delta power"),
    "theta": N_("Theta power"),
    "alpha": N_("Alpha power"),
    "beta": N_("Beta power"),
}


class Flag(Enum):
    LOW = N_("low")
    HIGH = N_("high")


# Every other measure falls in disease. N100 is negative, so a small one is high.
_RISE_IN_DISEASE = {
    "delta",
    "theta",
    "theta_alpha_ratio",
    "slow_db",
    "n200_latency",
    "n100_amplitude",
}


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    value: float | None
    digits: int
    unit: str
    controls: tuple[float, float, float] | None
    """The 5th, 50th and 95th percentiles."""
    worse: Flag
    """The direction in which disease moves it."""
    has_peak: bool = True

    @classmethod
    def of(
        cls, key: str, title: str, value: float | None, digits: int, unit: str, norm: Range | None
    ) -> "Measure":
        factor = 100 if unit == "%" else 1
        controls = None
        if norm:
            controls = (factor * norm.low[0], factor * norm.median[0], factor * norm.high[0])
        worse = Flag.HIGH if key in _RISE_IN_DISEASE else Flag.LOW
        scaled = None if value is None else factor * value
        return cls(key, title, scaled, digits, unit, controls, worse)

    @property
    def flag(self) -> Flag | None:
        """Set only beyond the range in the direction of disease."""
        return self.worse if self.outside is self.worse else None

    @property
    def outside(self) -> Flag | None:
        """By the figures as they are printed, so that 8.0 is never below a range from 8.0."""
        if self.value is None or self.controls is None:
            return None
        value, low, _, high = (round(x, self.digits) for x in (self.value, *self.controls))
        return Flag.LOW if value < low else Flag.HIGH if value > high else None

    @property
    def text(self) -> str:
        if self.value is None:
            return tr("no peak")
        return self._figure(self.value) + ("" if self.has_peak else f", {tr('no peak')}")

    @property
    def flagged_text(self) -> str:
        if self.flag is None:
            return self.text
        return (
            f"{self.text} ({tr('small') if self.unit == MICROVOLTS else gettext(self.flag.value)})"
        )

    @property
    def controls_text(self) -> str:
        if self.controls is None:
            return ""
        low, _, high = self.controls
        return tr("{low} to {high}", low=f"{low:.{self.digits}f}", high=self._figure(high))

    @property
    def line(self) -> str:
        if self.controls is None:
            return f"{self.title}: {self.text}"
        figures = {"title": self.title, "value": self.flagged_text, "range": self.controls_text}
        return tr("{title}: {value}; controls {range}", **figures)

    def _figure(self, value: float) -> str:
        return f"{value:.{self.digits}f}{'' if self.unit in ('', '%') else ' '}{self.unit}"


def of_rest(result: Result) -> list[Measure]:
    if result.rest is None:
        return []
    values = {key: found[0] for key, found in normed_measures(result.rest).items()}
    bands = ((name, _BANDS.get(name, name), 0, "%") for name in result.rest.relative_power)
    rows = [*_ALWAYS, *bands, *(row for row in _WHERE_MEASURED if row[0] in values)]
    return [
        Measure.of(key, gettext(title), values.get(key), digits, unit, result.norms.get(key))
        for key, title, digits, unit in rows
    ]


def of_erp(result: Result) -> list[Measure]:
    """A range is given only for the protocol that its controls heard."""
    measures = []
    for lead in LEADS:
        if found := lead.of(result.erp):
            names = {"peak": lead.component, "electrode": lead.electrode}
            title, digits, unit = tr("{peak} amplitude at {electrode}", **names), 1, MICROVOLTS
            if lead.is_latency:
                title, digits, unit = tr("{peak} latency at {electrode}", **names), 0, "ms"
            name = lead.key.lower().replace(" ", "_")
            value, norm = lead.value(result.erp), result.norms.get(lead.key)
            measure = Measure.of(name, title, value, digits, unit, norm)
            key = f"{name}_{lead.electrode.lower()}"
            measures.append(replace(measure, key=key, has_peak=not found.at_edge))
    return measures


def out_of_range(result: Result) -> list[Measure]:
    return [measure for measure in (*of_rest(result), *of_erp(result)) if measure.flag]
