"""A result as one row of a table: each column's name, meaning, unit and value.

Scripts rely on these names, so none is changed.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from erpscreen.analysis.erp.components import COMPONENTS
from erpscreen.analysis.erp.summary import BANDED, KEY_MEASURES
from erpscreen.analysis.events import STIMULI
from erpscreen.analysis.rest.summary import BANDS_HZ
from erpscreen.decision.result import Result
from erpscreen.findings import Code, Severity


@dataclass(frozen=True)
class Column:
    name: str
    description: str
    value: Callable[[Result], Any]
    units: str = ""
    levels: Mapping[str, str] = field(default_factory=dict)


def _at(*path: str) -> Callable[[Result], Any]:
    """Return a function that follows these attributes and keys, or gives None where one is absent."""

    def value(result: Result) -> Any:
        found: Any = result
        for name in path:
            found = found.get(name) if isinstance(found, dict) else getattr(found, name)
            if found is None:
                return None
        return found

    return value


def _codes(*severities: Severity) -> Callable[[Result], str | None]:
    """Return a function that gives the findings' codes alone, as their figures can name a file."""

    def value(result: Result) -> str | None:
        codes = [
            each.figures["warning"]["code"] if each.code is Code.NURSE_WARNED else each.code
            for each in result.findings
            if each.severity in severities
        ]
        return " ".join(dict.fromkeys(codes)) or None

    return value


def _good_electrodes(result: Result) -> int:
    return sum(quality.problem is None for quality in result.quality.values())


def _rest_columns() -> Iterator[Column]:
    for name, units, description in (
        ("recorded_s", "s", "The length of the eyes-closed rest."),
        ("clean_s", "s", "The rest that is free of artefacts, at the median good electrode."),
        ("drowsy_share", "", "The share of the rest that was left out as drowsy."),
        ("blinks", "", "The number of blinks during the rest."),
        ("muscle_bursts", "", "The number of bursts of muscle activity during the rest."),
        ("peak_alpha_hz", "Hz", "The highest peak in 6-13 Hz, at the back of the head."),
        ("theta_alpha_ratio", "", "Theta power over alpha power, at the back of the head."),
        ("theta_alpha_error", "", "The standard error of the theta/alpha ratio."),
        ("alpha_coherence", "", "The mean coherence of all pairs of electrodes, in 8-13 Hz."),
        ("alpha_reactivity", "", "Alpha power with closed eyes over that with open eyes."),
    ):
        yield Column(name, description, _at("rest", name), units)
    for band, (low, high) in BANDS_HZ.items():
        description = f"The share of 2-30 Hz power in {low}-{high} Hz, at the back of the head."
        yield Column(f"relative_{band}", description, _at("rest", "relative_power", band))
    for name, units, description in (
        ("exponent", "", "How steeply the spectrum's aperiodic background falls."),
        ("centre_hz", "Hz", "The centre of what stands above the aperiodic background in 4-14 Hz."),
        ("rise_db", "dB", "How far the spectrum climbs from its lowest point to the alpha peak."),
        ("trough_db", "dB", "The least height above the background in 4-7.5 Hz."),
        ("slow_db", "dB", "The mean height above the background in 5-8 Hz."),
        ("alpha_db", "dB", "The mean height above the background in 8-13 Hz."),
        ("beta_db", "dB", "The mean height above the background in 13-20 Hz."),
        ("peak_db", "dB", "The greatest height above the background in 4-13 Hz."),
        ("fast_db", "dB", "The greatest height above the background in 14-28 Hz."),
    ):
        yield Column(name, description, _at("rest", "rhythms", name), units)


def _erp_columns() -> Iterator[Column]:
    for sound in STIMULI:
        description = f"The number of clean {sound} trials at Pz."
        yield Column(f"{sound}_trials", description, _at("erp", "Pz", "trials", sound))
    for lead in KEY_MEASURES:
        peak, electrode, window = lead.component, lead.electrode, COMPONENTS[lead.component]
        where = f"{window.start_ms:g}-{window.end_ms:g} ms after {STIMULI[window.kind]} sounds"
        for measure, units in (("amplitude_uv", "uV"), ("latency_ms", "ms")):
            description = f"The {measure[:-3]} of the {peak} at {electrode}, {where}."
            value = _at("erp", electrode, "components", peak, measure)
            yield Column(f"{peak.lower()}_{electrode}_{measure}", description, value, units)
    for electrode in BANDED:
        for measure, units, what in (
            ("latency_ms", "ms", "the latency of its positive peak"),
            ("latency_error_ms", "ms", "the standard error of that latency"),
            ("amplitude_uv", "uV", "the height of its positive peak"),
            ("amplitude_error_uv", "uV", "the standard error of that height"),
            ("at_edge", "", "whether its highest point is at the window's edge, and so no peak"),
            ("mean_amplitude_uv", "uV", "its mean"),
            ("mean_amplitude_error_uv", "uV", "the standard error of its mean"),
            ("area_latency_ms", "ms", "the time that halves its positive area"),
            ("area_latency_error_ms", "ms", "the standard error of that time"),
            ("p_value", "", "the p-value of a permutation test for a P300"),
        ):
            description = f"Target minus standard at {electrode}, in 250-600 ms: {what}."
            value = _at("erp", electrode, "difference", measure)
            yield Column(f"p300_{electrode}_{measure}", description, value, units)


def _behaviour_columns() -> Iterator[Column]:
    for name, units, description in (
        ("hit_rate", "", "The share of targets that were answered while the button worked."),
        ("false_alarms", "", "The number of presses after other sounds than targets."),
        ("reaction_time_ms", "ms", "The median time from a target to its press."),
        ("reaction_time_sd_ms", "ms", "The standard deviation of those times."),
    ):
        yield Column(name, description, _at("behaviour", name), units)


_OUTCOMES = {
    "refer": "A sign was found.",
    "no_referral": "No sign was found. This is not an all-clear: many people with dementia get it.",
    "inconclusive": "The recording cannot decide.",
    "no_result": "The data cannot be judged; reasons says why.",
}
_ADVICE = {
    "same_day": "See a clinician today.",
    "refer": "Refer for assessment.",
    "assess": "A clinician should assess memory.",
    "usual_care": "Usual care.",
}

MEASURES = (
    Column("outcome", "What the recording shows.", _at("outcome"), levels=_OUTCOMES),
    Column(
        "score",
        "From 0 to 1, higher being more like Alzheimer's disease. It is not the chance of having it.",
        _at("score"),
    ),
    Column(
        "erp_score", "The ERP's own score, if the model keeps it apart.", _at("erp_score", "score")
    ),
    Column(
        "caused_by",
        "Which of rest, erp, behaviour, mri and pet set the outcome.",
        lambda result: " ".join(result.caused_by) or None,
    ),
    Column(
        "reasons",
        "The codes of the reasons for the outcome.",
        _codes(Severity.REFUSAL, Severity.REASON),
    ),
    Column(
        "warnings", "The codes of the warnings. The report explains each.", _codes(Severity.WARNING)
    ),
    Column("good_electrodes", "The number of electrodes that could be used.", _good_electrodes),
    *_rest_columns(),
    *_erp_columns(),
    *_behaviour_columns(),
    Column("protocol", "The protocol that the device ran. A file has none.", _at("protocol")),
    Column("model", "The model's name and version.", lambda r: f"{r.model.name} {r.model.version}"),
    Column("software", "The version of erpscreen.", _at("software")),
)
"""What the recording alone gives. None of it names a person or a file."""

COLUMNS = (
    Column("participant_id", "The BIDS participant, or else the file's name.", _at("participant")),
    Column("session_id", "The BIDS session.", _at("session")),
    Column("simulated", "Whether the recording is of a simulated person.", _at("simulated")),
    Column(
        "advice",
        "What to do. Without a test of memory, nobody gets usual_care.",
        lambda result: result.advice.code,
        levels=_ADVICE,
    ),
    *MEASURES,
)
