"""Results as plain text for a clinician."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator

from erpscreen.decision.person import Person
from erpscreen.decision.result import ERP_DISTORTED, REST_DISTORTED, Result
from erpscreen.findings import Code, Severity, sentence
from erpscreen.recording.summary import Inspection
from erpscreen.report import advice, erp, finding, measures, phrases

_WIDTH = 88
LINES_KEY = (
    "Each line gives the advice, then the finding and its score from 0 to 1. The advice knows nothing\n"
    "of these people's memory, and an EEG alone clears nobody. A slow EEG has many causes: anyone whose\n"
    "confusion came on within days needs a clinician today."
)


def _section(title: str, lines: Iterable[str]) -> list[str]:
    """Return a blank line, the title and the wrapped lines, or nothing if there are no lines."""
    body = [
        textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ") for line in lines
    ]
    return ["", title, *body] if body else []


def _subject(result: Result) -> str:
    """Return the participant and session, or else the files' names."""
    labels = [label for label in (result.participant, result.session) if label]
    return " ".join(labels) or ", ".join(result.files)


def result_line(result: Result) -> str:
    """Return a result in one line, for a list of many visits."""
    detail = result.reasons[0] if result.score is None else f"score {result.score:.2f}"
    stamp = "SIMULATED  " if result.simulated else ""
    return f"{stamp}{_subject(result)}  {advice.name(result.advice):<32}  {finding.name(result)}, {detail}"


def advice_lines(result: Result) -> list[str]:
    advised, person = result.advice, result.person
    lines = [*advice.causes(advised, person).values(), f"Next: {advice.next_step(advised, person)}"]
    return _section(f"ADVICE: {advice.name(advised).upper()}", lines)


def result_text(result: Result) -> str:
    """Return a result in full, for a single visit."""
    caveats = phrases.caveats(result)
    lines = ["SIMULATED: this is not a real person."] if result.simulated else []
    lines += [textwrap.shorten(_subject(result), _WIDTH, break_long_words=False)]
    lines += advice_lines(result)
    if result.person == Person():
        lines += _section(
            "Memory", ["Nothing was given; see --concern, --cognition and --sudden-onset."]
        )
    else:
        lines += _section("Memory", map(" ".join, advice.memory_facts(result.person)))
    finding_lines = [finding.description(result), finding.confidence_text(result), *result.reasons]
    lines += _section(f"The recording: {finding.name(result)}", finding_lines)
    lines += _section("Caveats", caveats)
    lines += _section("What moved the score", map(phrases.driver, result.drivers))
    rest_lines = [measure.line for measure in measures.of_rest(result)]
    lines += _section("Eyes-closed rest", phrases.distortion(result, REST_DISTORTED) + rest_lines)
    lines += _section("Response to sounds", _erp_lines(result))
    lines += _section(
        "P300, target minus standard (peak +/- measurement error)", _p300_lines(result)
    )
    lines += _section("Button", phrases.behaviour(result))
    lines += _section("Signal quality", phrases.quality(result))
    lines += _section("For the record", phrases.notes(result))
    model = result.model
    lines += _section(
        f"Model {model.name} {model.version}", [phrases.reliability(result), *_expert_lines(result)]
    )
    return "\n".join([*lines, "", result.notice])


def _expert_lines(result: Result) -> list[str]:
    """Return a line on how many of the model's experts ran, and why the others did not."""
    if not result.experts:
        return []
    causes: Counter[str] = Counter()
    for note in result.findings:
        if note.severity is not Severity.INFO:
            continue
        if note.code is Code.EXPERT_LACKS_ELECTRODES:
            causes["the recording lacks their electrodes"] += 1
        else:
            causes[sentence(note)] += 1
    parts = [f"{sum(expert.ran for expert in result.experts)} of {len(result.experts)} experts ran"]
    parts += [f"{count} sat out, as {why}" for why, count in causes.most_common(4)]
    return ["; ".join(parts) + "."]


def _erp_lines(result: Result) -> Iterator[str]:
    yield from phrases.distortion(result, ERP_DISTORTED)
    if line := erp.score_line(result):
        yield line
    yield from (measure.line for measure in measures.of_erp(result))
    if result.erp_norms_source:
        yield f"The controls were {result.erp_norms_source}."


def _p300_lines(result: Result) -> Iterator[str]:
    for electrode, response in result.erp.items():
        if response.difference and not result.has(*ERP_DISTORTED):
            latency, amplitude = erp.peak_lines(response.difference, plus_minus="+/-")
            line = f"{electrode:<5}{latency:>14}  {amplitude:>16}"
            if (p_value := response.difference.p_value) is not None:
                line += f"  {response.trials['target']:4} targets  p = {p_value:.4f}"
                line += f"  {phrases.presence(p_value)}"
            yield line


def _corner_text(corner_hz: float | None) -> str:
    return f"{corner_hz:.3g} Hz" if corner_hz else "not stated"


def inspection_text(inspection: Inspection) -> str:
    stamp = "SIMULATED " if inspection.simulated else ""
    high_pass = _corner_text(inspection.passband.high_pass_hz)
    low_pass = _corner_text(inspection.passband.low_pass_hz)
    reference = inspection.reference or "not stated"
    lines = [
        f"{stamp}{inspection.name}: {len(inspection.channels)} channels, "
        f"{inspection.sample_rate_hz or 0:g} Hz, {inspection.samples} samples "
        f"({inspection.duration_s:.1f} s), {inspection.missing_samples} missing",
        f"High-pass {high_pass}, low-pass {low_pass}, reference {reference}",
        "",
        f"{'Label':<20}{'Electrode':<12}Std (uV)",
    ]
    for channel in inspection.channels:
        sites = [site for site in (channel.electrode, channel.against) if site]
        electrode = "-".join(sites) or "-"
        std = "-" if channel.std_uv is None else f"{channel.std_uv:.4g}"
        lines.append(f"{channel.label:<20}{electrode:<12}{std}")
    events = [f"{count:6}  {label}" for label, count in inspection.events.items()]
    return "\n".join([*lines, *_section("Events", events or ["none"])])
