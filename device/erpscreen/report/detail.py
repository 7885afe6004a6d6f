"""The report's later sections: every measure, the signal's quality, and the model."""

from collections.abc import Iterator

from erpscreen.decision.result import ERP_DISTORTED, REST_DISTORTED, Result
from erpscreen.findings import Code
from erpscreen.i18n import gettext, tr
from erpscreen.model.ensemble import banded
from erpscreen.report import drawings, erp, measures, phrases
from erpscreen.report.document import Block, Bullets, Cell, Columns, Drawing, Section, Table, Text

_PEAKS = ("N100", "P200", "N200", "P3a", "P3b")
_NONE = Text("\N{EN DASH}")


def score_sections(result: Result) -> list[Section]:
    if result.score is None:
        return []
    return [
        Section(tr("The score"), list(_score(result))),
        Section(tr("Beyond the controls' range, towards disease"), _flags(result)),
    ]


def detail_sections(result: Result) -> list[Section]:
    is_scored = any(expert.ran and expert.modality == "erp" for expert in result.experts)
    sounds = tr("Response to sounds")
    if not is_scored:
        sounds = tr("Response to sounds (measured; not part of the result)")
    return [
        Section(tr("Eyes-closed rest"), list(_rest(result))),
        Section(sounds, list(_sounds(result))),
        Section(tr("Peaks"), list(_peaks(result))),
        Section(tr("What drove the score"), _bullets(list(map(phrases.driver, result.drivers)))),
        *recording_sections(result),
        Section(
            tr("The model"), [Text(phrases.reliability(result)), Text(versions(result), "small")]
        ),
    ]


def recording_sections(result: Result) -> list[Section]:
    """How the recording went, which is all of the detail that a nurse needs."""
    return [
        Section(tr("Button"), _bullets(phrases.behaviour(result))),
        Section(tr("Signal quality"), _bullets(phrases.quality(result))),
        Section(tr("For the record"), _bullets(phrases.notes(result))),
    ]


def _score(result: Result) -> Iterator[Block]:
    """The scale is drawn only where its pointer would say what the finding says."""
    assert result.score is not None
    zone = banded(result.score, *result.model.inconclusive)
    if zone == result.outcome and not result.has(Code.ERP_DISAGREES):
        yield Drawing(drawings.score_scale(result), kind="scale")
    else:
        yield Text(f"{drawings.score_label(result)}.", "strong")
    yield from map(Text, phrases.reasons(result))
    yield Text(
        tr("The score runs from 0 to 1. It is not the chance of having the disease."), "small"
    )


def _flags(result: Result) -> list[Block]:
    compared = [m for m in (*measures.of_rest(result), *measures.of_erp(result)) if m.controls]
    if not compared:
        return []
    if not (flagged := measures.out_of_range(result)):
        return [Text(tr("None of the {count} measures that have a range.", count=len(compared)))]
    chance = tr(
        "{flagged} of {count} measures. About one control in twenty is beyond each limit. These describe "
        "the recording; what set the score is listed further on.",
        flagged=len(flagged),
        count=len(compared),
    )
    return [Bullets([measure.line for measure in flagged]), Text(chance, "small")]


def versions(result: Result) -> str:
    model = result.model
    parts = [
        f"erpscreen {result.software}",
        tr("model {name}", name=f"{model.name} {model.version} ({model.sha256[:12]})"),
        *([tr("protocol {name}", name=result.protocol)] if result.protocol else []),
    ]
    return " \N{MIDDLE DOT} ".join(parts)


def _bullets(items: list[str]) -> list[Block]:
    return [Bullets(items)] if items else []


def _row(measure: measures.Measure) -> list[Cell]:
    value = Text(measure.flagged_text, "strong" if measure.flag else "plain")
    return [Text(measure.title), value, Text(measure.controls_text)]


def _head() -> list[str]:
    return [tr("Measure"), tr("Patient"), tr("Controls")]


def _rest(result: Result) -> Iterator[Block]:
    if result.rest:
        yield from (Text(line, "strong") for line in phrases.distortion(result, REST_DISTORTED))
        where = tr("Back of the head.")
        if "spectrum" in result.norms:
            where = tr("Back of the head. Grey: 90% of controls.")
        blocks: list[Block] = [
            Table(_head(), [_row(measure) for measure in measures.of_rest(result)], (4, 3.3, 3.3)),
            Drawing(drawings.spectrum(result), where),
            Drawing(drawings.scalp(result), tr("Theta/alpha ratio. Higher is slower."), "head"),
        ]
        yield Columns(blocks, (1.6, 1.15, 0.85))
        if not result.has(*REST_DISTORTED):
            yield Text(phrases.resting_controls(result), "small")


def _sounds(result: Result) -> Iterator[Block]:
    if not result.erp:
        return
    yield from (Text(line, "strong") for line in phrases.distortion(result, ERP_DISTORTED))
    if line := erp.score_line(result):
        yield Text(line)
    if leads := measures.of_erp(result):
        yield _leads(leads)
    pictures = [Drawing(picture) for picture in drawings.against_controls(result)]
    yield Columns(pictures, (1, 1, 1))
    controls = tr("The model has no controls for this protocol, so no range is shown.")
    if result.has(*ERP_DISTORTED, Code.NO_RESPONSE):
        controls = ""
    if source := result.erp_norms_source:
        controls = tr("Grey: 90% of the controls, who were {who}.", who=gettext(source))
    key = tr(
        'A coloured band is one standard error. "No peak" means that the wave was still rising or '
        "falling at its window's edge."
    )
    yield Text(f"{controls} {key}".strip(), "small")


def _leads(leads: list[measures.Measure]) -> Table:
    if not any(lead.controls for lead in leads):
        return Table(_head()[:2], [_row(lead)[:2] for lead in leads], (1, 1))
    bars = [Drawing(drawings.range_bar(m), kind="range") if m.controls else _NONE for m in leads]
    rows = [[*_row(lead), bar] for lead, bar in zip(leads, bars, strict=True)]
    return Table([*_head(), tr("Against the range")], rows, (3, 3, 3, 2.4))


def _peaks(result: Result) -> Iterator[Block]:
    if not result.erp or result.has(*ERP_DISTORTED):
        return
    rows = []
    for name in drawings.shown_electrodes(result, 3):
        found = result.erp[name]
        peaks = [*(found.components.get(peak) for peak in _PEAKS), found.difference]
        row = [Text(name), *(Text("\n".join(erp.peak_lines(p))) if p else _NONE for p in peaks)]
        p_value = found.difference.p_value if found.difference else None
        shown = None if p_value is None else f"{phrases.presence(p_value)}\np = {p_value:.4f}"
        rows.append([*row, Text(shown) if shown else _NONE])
    head = [tr("Site"), *_PEAKS, tr("Target \N{MINUS SIGN} standard"), tr("P300 is")]
    table = Table(head, rows, (0.5, 1, 1, 1, 1, 1, 1.3, 1))
    if result.rest:
        yield table
    else:
        scalp = Drawing(drawings.scalp(result), tr("P3b, in \N{MICRO SIGN}V."), "head")
        yield Columns([table, scalp], (4, 1))
