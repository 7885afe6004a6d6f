"""The measures that a clinician is shown, each beside the controls' range."""

from dataclasses import dataclass, replace
from enum import Enum

from erpscreen.analysis.erp.summary import LEADS
from erpscreen.analysis.rest.summary import normed_measures
from erpscreen.decision.result import Result
from erpscreen.findings.language import N_, gettext, tr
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


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    value: float | None
    digits: int
    unit: str
    controls: tuple[float, float, float] | None
    """The 5th, 50th and 95th percentiles."""
    has_peak: bool = True

    @classmethod
    def of(
        cls, key: str, title: str, value: float | None, digits: int, unit: str, norm: Range | None
    ) -> "Measure":
        factor = 100 if unit == "%" else 1
        controls = None
        if norm:
            controls = (factor * norm.low[0], factor * norm.median[0], factor * norm.high[0])
        return cls(key, title, None if value is None else factor * value, digits, unit, controls)

    @property
    def flag(self) -> Flag | None:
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
        return f"{self.text} ({gettext(self.flag.value)})" if self.flag else self.text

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
            key = f"{lead.key} {lead.electrode}".lower().replace(" ", "_")
            value, norm = lead.value(result.erp), result.norms.get(lead.key)
            measure = Measure.of(key, title, value, digits, unit, norm)
            measures.append(replace(measure, has_peak=not found.at_edge))
    return measures


def out_of_range(result: Result) -> list[Measure]:
    return [measure for measure in (*of_rest(result), *of_erp(result)) if measure.flag]
