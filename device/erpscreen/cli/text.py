"""Results as plain text for a clinician."""

import textwrap
from collections.abc import Iterable, Iterator

from erpscreen.decision.result import Result
from erpscreen.findings.catalogue import WORDING
from erpscreen.recording.summary import Inspection
from erpscreen.report import erp, measures, phrases
from erpscreen.report.opening import opening

_WIDTH = 88


def _section(title: str, lines: Iterable[str]) -> list[str]:
    body = [
        textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ") for line in lines
    ]
    return ["", title, *body] if body else []


def _who(result: Result) -> str:
    return " ".join(filter(None, (result.participant, result.session))) or ", ".join(result.files)


def result_line(result: Result) -> str:
    detail = result.reasons[0] if result.score is None else f"score {result.score:.2f}"
    stamp = "SIMULATED  " if result.simulated else ""
    return f"{stamp}{_who(result)}  {WORDING[result.outcome][0]:<20}  {detail}"


def result_text(result: Result) -> str:
    caveats = phrases.caveats(result)
    found, trust, step = opening(result, len(caveats))
    lines = ["SIMULATED: this is not a real person."] if result.simulated else []
    lines += [textwrap.shorten(_who(result), _WIDTH, break_long_words=False)]
    title = WORDING[result.outcome][0].upper()
    lines += _section(title, [found, trust, f"Next: {step}", *result.reasons])
    lines += _section("Caveats", caveats)
    lines += _section("What moved the score", map(phrases.driver, result.drivers))
    lines += _section("Eyes-closed rest", (each.line for each in measures.of_rest(result)))
    lines += _section("Response to sounds", _leads(result))
    lines += _section(
        "P300, target minus standard (peak +/- measurement error)", _differences(result)
    )
    lines += _section("Button", phrases.behaviour(result))
    lines += _section("Signal quality", phrases.quality(result))
    lines += _section("For the record", phrases.notes(result))
    model = result.model
    lines += _section(f"Model {model.name} {model.version}", phrases.model(result))
    return "\n".join([*lines, "", result.notice])


def _leads(result: Result) -> Iterator[str]:
    if line := erp.score_line(result):
        yield line
    yield from (each.line for each in measures.of_erp(result))
    if result.erp_norms_source:
        yield f"The controls were {result.erp_norms_source}."


def _differences(result: Result) -> Iterator[str]:
    for name, found in result.erp.items():
        if found.difference:
            latency, amplitude = erp.peak_lines(found.difference, plus_minus="+/-")
            line = f"{name:<5}{latency:>14}  {amplitude:>16}"
            if (p_value := found.difference.p_value) is not None:
                line += f"  {found.trials['target']:4} targets  p = {p_value:.4f}"
                line += f"  {phrases.presence(p_value)}"
            yield line


def inspection_text(found: Inspection) -> str:
    stamp = "SIMULATED " if found.simulated else ""
    lines = [
        f"{stamp}{found.name}: {len(found.channels)} channels, {found.sample_rate_hz or 0:g} Hz, "
        f"{found.samples} samples ({found.duration_s:.1f} s), {found.missing_samples} missing",
        "",
        f"{'Label':<20}{'Electrode':<12}Std (uV)",
    ]
    for channel in found.channels:
        electrode = "-".join(filter(None, (channel.electrode, channel.against))) or "-"
        std = "-" if channel.std_uv is None else f"{channel.std_uv:.4g}"
        lines.append(f"{channel.label:<20}{electrode:<12}{std}")
    events = [f"{count:6}  {label}" for label, count in found.events.items()]
    return "\n".join([*lines, *_section("Events", events or ["none"])])
