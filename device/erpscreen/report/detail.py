"""The report's later sections: every measure, the signal's quality, and the model."""

from collections.abc import Iterator

from erpscreen.decision.result import ERP_DISTORTED, REST_DISTORTED, Result
from erpscreen.findings import Code
from erpscreen.i18n import gettext, ntr, tr
from erpscreen.model.ensemble import outcome_of_score
from erpscreen.report import drawings, erp, measures, phrases
from erpscreen.report.document import Block, Bullets, Cell, Columns, Drawing, Section, Table, Text

_PEAKS = ("N100", "P200", "N200", "P3a", "P3b")
_DASH = Text("\N{EN DASH}")


def score_sections(result: Result) -> list[Section]:
    if result.score is None:
        return []
    return [
        Section(tr("The score"), list(_score_blocks(result))),
        Section(tr("Beyond the controls' range, towards disease"), _out_of_range_blocks(result)),
    ]


def detail_sections(result: Result) -> list[Section]:
    is_erp_scored = any(expert.ran and expert.modality == "erp" for expert in result.experts)
    erp_title = tr("Response to sounds")
    if not is_erp_scored:
        erp_title = tr("Response to sounds (measured; not part of the result)")
    return [
        Section(tr("Eyes-closed rest"), list(_rest_blocks(result))),
        Section(erp_title, list(_erp_blocks(result))),
        Section(tr("Peaks"), list(_peak_blocks(result))),
        Section(tr("What drove the score"), _bullets(list(map(phrases.driver, result.drivers)))),
        *recording_sections(result),
        Section(
            tr("The model"), [Text(phrases.reliability(result)), Text(versions(result), "small")]
        ),
    ]


def recording_sections(result: Result) -> list[Section]:
    """Return the sections on how the recording went, which is all the detail that a nurse needs."""
    return [
        Section(tr("Button"), _bullets(phrases.behaviour(result))),
        Section(tr("Signal quality"), _bullets(phrases.quality(result))),
        Section(tr("For the record"), _bullets(phrases.notes(result))),
    ]


def _score_blocks(result: Result) -> Iterator[Block]:
    """Yield the score and its reasons. Its scale is drawn only if it agrees with the finding."""
    assert result.score is not None
    zone = outcome_of_score(result.score, *result.model.inconclusive)
    if zone == result.outcome and not result.has(Code.ERP_DISAGREES):
        yield Drawing(drawings.score_scale(result), kind="scale")
    else:
        yield Text(f"{drawings.score_label(result)}.", "strong")
    yield from map(Text, phrases.reasons(result))
    yield Text(
        tr("The score runs from 0 to 1. It is not the chance of having the disease."), "small"
    )


def _out_of_range_blocks(result: Result) -> list[Block]:
    all_measures = measures.of_rest(result) + measures.of_erp(result)
    compared = [measure for measure in all_measures if measure.controls]
    if not compared:
        return []
    flagged = measures.out_of_range(result)
    if not flagged:
        return [
            Text(
                ntr(
                    "Not the {count} measure that has a range.",
                    "None of the {count} measures that have a range.",
                    len(compared),
                )
            )
        ]
    note = ntr(
        "{flagged} of {count} measure. About one control in twenty is beyond each limit. These describe "
        "the recording; what set the score is listed further on.",
        "{flagged} of {count} measures. About one control in twenty is beyond each limit. These describe "
        "the recording; what set the score is listed further on.",
        len(compared),
        flagged=len(flagged),
    )
    return [Bullets([measure.line for measure in flagged]), Text(note, "small")]


def versions(result: Result) -> str:
    """Return one line that names the software, the model and the protocol."""
    model = result.model
    parts = [
        f"erpscreen {result.software}",
        tr("model {name}", name=f"{model.name} {model.version} ({model.sha256[:12]})"),
    ]
    if result.protocol:
        parts.append(tr("protocol {name}", name=result.protocol))
    return " \N{MIDDLE DOT} ".join(parts)


def _bullets(items: list[str]) -> list[Block]:
    return [Bullets(items)] if items else []


def _measure_row(measure: measures.Measure) -> list[Cell]:
    value = Text(measure.flagged_text, "strong" if measure.flag else "plain")
    return [Text(measure.title), value, Text(measure.controls_text)]


def _measure_headings() -> list[str]:
    return [tr("Measure"), tr("Patient"), tr("Controls")]


def _rest_blocks(result: Result) -> Iterator[Block]:
    if result.rest:
        yield from (Text(line, "strong") for line in phrases.distortion(result, REST_DISTORTED))
        caption = tr("Back of the head.")
        if "spectrum" in result.norms:
            caption = tr("Back of the head. Grey: 90% of controls.")
        blocks: list[Block] = [
            Table(
                _measure_headings(),
                [_measure_row(measure) for measure in measures.of_rest(result)],
                (4, 3.3, 3.3),
            ),
            Drawing(drawings.spectrum(result), caption),
            Drawing(drawings.scalp(result), tr("Theta/alpha ratio. Higher is slower."), "head"),
        ]
        yield Columns(blocks, (1.6, 1.15, 0.85))
        if not result.has(*REST_DISTORTED):
            yield Text(phrases.resting_controls(result), "small")


def _erp_blocks(result: Result) -> Iterator[Block]:
    if not result.erp:
        return
    yield from (Text(line, "strong") for line in phrases.distortion(result, ERP_DISTORTED))
    if line := erp.score_line(result):
        yield Text(line)
    if erp_measures := measures.of_erp(result):
        yield _erp_table(erp_measures)
    pictures = [Drawing(picture) for picture in drawings.against_controls(result)]
    yield Columns(pictures, (1, 1, 1))
    controls = tr("The model has no controls for this protocol, so no range is shown.")
    if result.has(*ERP_DISTORTED, Code.NO_RESPONSE):
        controls = ""
    if source := result.erp_norms_source:
        controls = tr("Grey: 90% of the controls, who were {who}.", who=gettext(source))
    legend = tr(
        'A coloured band is one standard error. "No peak" means that the wave was still rising or '
        "falling at its window's edge."
    )
    yield Text(f"{controls} {legend}".strip(), "small")


def _erp_table(erp_measures: list[measures.Measure]) -> Table:
    if not any(measure.controls for measure in erp_measures):
        return Table(
            _measure_headings()[:2], [_measure_row(measure)[:2] for measure in erp_measures], (1, 1)
        )
    rows = []
    for measure in erp_measures:
        bar = Drawing(drawings.range_bar(measure), kind="range") if measure.controls else _DASH
        rows.append([*_measure_row(measure), bar])
    return Table([*_measure_headings(), tr("Against the range")], rows, (3, 3, 3, 2.4))


def _peak_blocks(result: Result) -> Iterator[Block]:
    if not result.erp or result.has(*ERP_DISTORTED):
        return
    rows = []
    for electrode in drawings.shown_electrodes(result, 3):
        response = result.erp[electrode]
        peaks = [response.components.get(component) for component in _PEAKS]
        row = [Text(electrode)]
        for peak in (*peaks, response.difference):
            row.append(Text("\n".join(erp.peak_lines(peak))) if peak else _DASH)
        p_value = response.difference.p_value if response.difference else None
        if p_value is None:
            row.append(_DASH)
        else:
            row.append(Text(f"{phrases.presence(p_value)}\np = {p_value:.4f}"))
        rows.append(row)
    headings = [tr("Site"), *_PEAKS, tr("Target \N{MINUS SIGN} standard"), tr("P300 is")]
    table = Table(headings, rows, (0.5, 1, 1, 1, 1, 1, 1.3, 1))
    if result.rest:
        yield table
    else:
        scalp = Drawing(drawings.scalp(result), tr("P3b, in \N{MICRO SIGN}V."), "head")
        yield Columns([table, scalp], (4, 1))
