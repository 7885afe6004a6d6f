"""The measures that a clinician is shown, each beside the controls' range."""

from dataclasses import dataclass, replace
from enum import Enum

from erpscreen.analysis.erp.summary import KEY_MEASURES
from erpscreen.analysis.rest.summary import normed_measures
from erpscreen.decision.result import Result
from erpscreen.i18n import N_, gettext, tr
from erpscreen.model.manifest import Range

MICROVOLTS = "\N{MICRO SIGN}V"
# Key, title, digits and unit. A share is shown in percent.
_ALWAYS_SHOWN = (
    ("peak_alpha_hz", N_("Alpha peak"), 1, "Hz"),
    ("theta_alpha_ratio", N_("Theta/alpha ratio"), 2, ""),
)
_SHOWN_IF_MEASURED = (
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
    """The controls' 5th, 50th and 95th percentiles."""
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
        """The side of the controls' range that the value is beyond, if that is towards disease."""
        return self.worse if self.outside is self.worse else None

    @property
    def outside(self) -> Flag | None:
        """The side of the controls' range that the value is beyond, if any.

        The figures are compared as they are printed, so that 8.0 is never below a range from 8.0.
        """
        if self.value is None or self.controls is None:
            return None
        value, low, _, high = (round(x, self.digits) for x in (self.value, *self.controls))
        if value < low:
            return Flag.LOW
        if value > high:
            return Flag.HIGH
        return None

    @property
    def text(self) -> str:
        if self.value is None:
            return tr("no peak")
        text = self._with_unit(self.value)
        return text if self.has_peak else f"{text}, {tr('no peak')}"

    @property
    def flagged_text(self) -> str:
        if self.flag is None:
            return self.text
        flag_word = tr("small") if self.unit == MICROVOLTS else gettext(self.flag.value)
        return f"{self.text} ({flag_word})"

    @property
    def controls_text(self) -> str:
        if self.controls is None:
            return ""
        low, _, high = self.controls
        return tr("{low} to {high}", low=f"{low:.{self.digits}f}", high=self._with_unit(high))

    @property
    def line(self) -> str:
        if self.controls is None:
            return f"{self.title}: {self.text}"
        figures = {"title": self.title, "value": self.flagged_text, "range": self.controls_text}
        return tr("{title}: {value}; controls {range}", **figures)

    def _with_unit(self, value: float) -> str:
        space = "" if self.unit in ("", "%") else " "
        return f"{value:.{self.digits}f}{space}{self.unit}"


def of_rest(result: Result) -> list[Measure]:
    """Return the resting EEG's measures, or none if there was no rest."""
    if result.rest is None:
        return []
    values = {key: series[0] for key, series in normed_measures(result.rest).items()}
    bands = ((name, _BANDS.get(name, name), 0, "%") for name in result.rest.relative_power)
    measured = (row for row in _SHOWN_IF_MEASURED if row[0] in values)
    rows = [*_ALWAYS_SHOWN, *bands, *measured]
    return [
        Measure.of(key, gettext(title), values.get(key), digits, unit, result.norms.get(key))
        for key, title, digits, unit in rows
    ]


def of_erp(result: Result) -> list[Measure]:
    """Return the ERP's measures. They have a range only if the controls heard the same protocol."""
    measures = []
    for lead in KEY_MEASURES:
        if peak := lead.of(result.erp):
            names = {"peak": lead.component, "electrode": lead.electrode}
            title, digits, unit = tr("{peak} amplitude at {electrode}", **names), 1, MICROVOLTS
            if lead.is_latency:
                title, digits, unit = tr("{peak} latency at {electrode}", **names), 0, "ms"
            name = lead.key.lower().replace(" ", "_")
            value, norm = lead.value(result.erp), result.norms.get(lead.key)
            measure = Measure.of(name, title, value, digits, unit, norm)
            key = f"{name}_{lead.electrode.lower()}"
            measures.append(replace(measure, key=key, has_peak=not peak.at_edge))
    return measures


def out_of_range(result: Result) -> list[Measure]:
    """Return the measures that are beyond the controls' range, towards disease."""
    return [measure for measure in (*of_rest(result), *of_erp(result)) if measure.flag]
