"""One page for a group of visits: their outcomes, each measure's distribution, and the failures."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from erpscreen._version import __version__
from erpscreen.analysis.erp.summary import KEY_MEASURES
from erpscreen.decision.columns import COLUMNS
from erpscreen.findings.catalogue import NOTICE, OUTCOMES
from erpscreen.model.manifest import Manifest
from erpscreen.report.derivative import TABLE, Record
from erpscreen.report.html_page import stylesheet, templates

# Each plot's column, its title, and the key of the controls' range.
_PLOTS = (
    ("score", "Score", ""),
    ("erp_score", "The ERP's own score", ""),
    ("peak_alpha_hz", "Alpha peak", "peak_alpha_hz"),
    ("theta_alpha_ratio", "Theta/alpha ratio", "theta_alpha_ratio"),
    ("centre_hz", "Rhythm's frequency", "centre_hz"),
    ("slow_db", "5-8 Hz rhythm", "slow_db"),
    ("exponent", "Aperiodic exponent", ""),
    ("alpha_reactivity", "Alpha, closed/open", "alpha_reactivity"),
    *(
        (
            f"{m.component.lower()}_{m.electrode}_{'latency_ms' if m.is_latency else 'amplitude_uv'}",
            f"{m.key} at {m.electrode}",
            "",
        )
        for m in KEY_MEASURES
    ),
    ("hit_rate", "Hit rate", ""),
    ("reaction_time_ms", "Reaction time", ""),
    ("clean_s", "Clean rest", ""),
    ("drowsy_share", "Left out as drowsy", ""),
    ("target_trials", "Clean target trials", ""),
    ("good_electrodes", "Good electrodes", ""),
)
_LEFT, _WIDTH, _BASE, _HEIGHT, _BINS, _STEP = 20, 360, 96, 86, 48, 7.5


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    value: float
    record: Record


@dataclass(frozen=True)
class Plot:
    """A histogram made of one dot for each visit."""

    title: str
    description: str
    units: str
    median: float
    dots: Sequence[Dot]
    ticks: Sequence[tuple[float, float]]
    """The x and the value of each."""
    band: tuple[float, float] | None
    """The x of each end of the shaded range."""
    band_note: str


def group_page(
    records: Sequence[Record],
    manifest: Manifest,
    *,
    source: str,
    pending: int,
    skipped: Sequence[str],
    trained_on: int,
) -> str:
    """Return the page, as self-contained HTML that links to the reports beside it.

    `pending` visits have no result yet, and `trained_on` of the people helped to train the model.
    """
    done = [record for record in records if record.row.get("outcome")]
    counts = Counter(record.row["outcome"] for record in done)
    plots = (_plot(done, manifest, *plot) for plot in _PLOTS)
    template = templates().get_template("group.html")
    html = template.render(
        source=source,
        done=done,
        failed=[record for record in records if record.row.get("error")],
        unscored=[record for record in done if record.row["outcome"] == "no_result"],
        outcomes=[(code, name, counts[code]) for code, name in OUTCOMES.items()],
        simulated=sum(bool(record.row["simulated"]) for record in done),
        plots=[plot for plot in plots if plot],
        pending=pending,
        skipped=skipped,
        trained_on=trained_on,
        manifest=manifest,
        version=__version__,
        notice=NOTICE,
        table=TABLE,
        base=_BASE,
        style=Markup(stylesheet("group")),
    )
    return html.encode(errors="replace").decode()  # a file's name need not be Unicode


def _plot(
    records: Sequence[Record], manifest: Manifest, name: str, title: str, norm_key: str
) -> Plot | None:
    present = [(record.row[name], record) for record in records if record.row[name] is not None]
    values = [value for value, _ in present]
    if not any(values):
        return None
    shaded, note = _shaded_range(records, manifest, name, norm_key)
    ticks = _ticks([*values, *shaded, *((0, 1) if name.endswith("score") else ())])

    def x_of(value: float) -> float:
        return round(_LEFT + _WIDTH * (value - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    stacks = defaultdict(list)
    for value, record in sorted(present, key=lambda pair: pair[0]):
        stacks[round((x_of(value) - _LEFT) / _WIDTH * _BINS)].append((value, record))
    step = min(_STEP, _HEIGHT / max(map(len, stacks.values())))
    dots = [
        Dot(_LEFT + _WIDTH * column / _BINS, round(_BASE - 5 - step * row, 1), value, record)
        for column, stack in stacks.items()
        for row, (value, record) in enumerate(stack)
    ]
    described = next(column for column in COLUMNS if column.name == name)
    return Plot(
        title=title,
        description=described.description,
        units=described.units.replace("uV", "\N{MICRO SIGN}V"),
        median=float(np.median(values)),
        dots=dots,
        ticks=[(x_of(tick), tick) for tick in ticks],
        band=(x_of(shaded[0]), x_of(shaded[1])) if shaded else None,
        band_note=note,
    )


def _shaded_range(
    records: Sequence[Record], manifest: Manifest, name: str, norm_key: str
) -> tuple[tuple[float, ...], str]:
    """Return the ends of the range to shade, or none, and a sentence that says what it is."""
    if norm := manifest.norms.get(norm_key):
        return (norm.low[0], norm.high[0]), "Grey: 90% of the model's controls."
    rule = manifest.design.secondary_rule
    if name == "erp_score" and rule:
        return (rule.clear_to, rule.refer_from), "Grey: the inconclusive band."
    # A score that the ERP gave by itself has another band.
    if name == "score" and not any(
        r.row["score"] is not None and r.row["score"] == r.row["erp_score"] for r in records
    ):
        return manifest.design.inconclusive, "Grey: the inconclusive band."
    return (), ""


def _ticks(values: Sequence[float]) -> list[float]:
    """Return round numbers in even steps, from at or below the values to at or above them."""
    low, high = min(values), max(values)
    if low == high:
        low, high = low - 2, high + 2
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= (high - low) / 5)
    if all(isinstance(value, int) for value in values):
        step = max(1, step)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
