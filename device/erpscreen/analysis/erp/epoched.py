"""A file's own epochs or averages, brought to the recipe's rate and window."""

import numpy as np

from erpscreen.analysis.erp.epochs import Trials, with_artefacts
from erpscreen.analysis.events import Timeline
from erpscreen.analysis.preprocessing import low_pass
from erpscreen.analysis.quality.electrodes import ElectrodeQuality, Problem, Quality
from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.quantiles import column_quantile
from erpscreen.analysis.recipe import RATE_ERP_HZ, ErpRecipe
from erpscreen.recording.montage import Scalp
from erpscreen.recording.types import Epoching, Float32, Float64
from erpscreen_core import Filter

LEAST_BEFORE_MS, LEAST_AFTER_MS = 40, 600


def crop_and_resample(
    scalp: Scalp, epoching: Epoching, timeline: Timeline, recipe: ErpRecipe
) -> tuple[Quality, Trials]:
    """Return the quality and the trials of an epoched file, at the recipe's rate and window.

    No high-pass is applied, as an epoch is too short for one. An average gets neither the low-pass
    nor artefact rejection, as it has been filtered and cleaned already.
    """
    rate_hz, width = scalp.recording.sample_rate_hz, len(scalp.electrodes)
    file_epochs = np.concatenate(list(scalp.chunks_uv())).reshape(-1, epoching.length, width)
    rows = np.rint((timeline.onsets_s * rate_hz - epoching.before) / epoching.length).astype(int)
    raw = np.where(np.abs(file_epochs[rows]) < 1e15, file_epochs[rows], np.nan)
    spans_uv = np.ptp(raw, axis=1)
    faults = np.where(np.isnan(spans_uv), Fault.GAP, np.where(spans_uv, 0, Fault.FLAT))
    faults = faults.astype(np.uint8)
    epochs = np.zeros((len(raw), recipe.length, width), np.float32)
    for epoch, samples in zip(epochs, np.nan_to_num(raw), strict=True):
        epoch[:] = _resample_epoch(samples, rate_hz, epoching, recipe)
    averaged = None
    if epoching.averaged is None:
        faults = with_artefacts(recipe, scalp.electrodes, epochs, faults)
    else:
        averaged = tuple(epoching.averaged[row] for row in rows)
    end_ms = (epoching.length - 1 - epoching.before) / rate_hz * 1000
    trials = Trials(
        scalp.electrodes, np.array(timeline.kinds, np.intp), epochs, faults, averaged, end_ms
    )
    return _quality(scalp.electrodes, np.ptp(file_epochs, axis=1)), trials


def _resample_epoch(
    samples: Float64, rate_hz: float, epoching: Epoching, recipe: ErpRecipe
) -> Float32:
    """Return one epoch resampled, cropped and baseline-corrected.

    It is padded with its end values, so that the sound falls on a whole second, and so on a sample.
    """
    lead_s = int(epoching.before / rate_hz) + 2
    padding = round(lead_s * rate_hz - epoching.before), round(3 * rate_hz)
    taps = None
    if epoching.averaged is None:
        taps = low_pass(recipe.low_pass_order, recipe.pass_hz, recipe.stop_hz, RATE_ERP_HZ)
    chain = Filter(channels=samples.shape[1], rates_hz=(rate_hz, RATE_ERP_HZ), taps=taps)
    signal = chain.whole(np.pad(samples - samples[0], (padding, (0, 0)), "edge"))
    first = round(lead_s * RATE_ERP_HZ) - recipe.baseline
    epoch = signal[first : first + recipe.length]
    recorded = min(recipe.baseline, round(epoching.before / rate_hz * RATE_ERP_HZ))
    return np.asarray(epoch - epoch[recipe.baseline - recorded : recipe.baseline].mean(axis=0))


def _quality(electrodes: tuple[str, ...], spans_uv: Float64) -> Quality:
    """Return each electrode's quality, from the peak-to-peak of each epoch there."""
    usual_uv = column_quantile(np.where(spans_uv > 0, spans_uv, np.nan), 0.5)
    quality = {}
    for name, spans, usual in zip(electrodes, spans_uv.T, usual_uv, strict=True):
        gaps, flat = float(np.mean(~np.isfinite(spans))), float(np.mean(spans == 0))
        problem: Problem | None = None
        if gaps > 0.5:
            problem = "gaps"
        elif flat > 0.5:
            problem = "flat"
        quality[name] = ElectrodeQuality(
            problem=problem,
            gap_share=gaps,
            railed_share=0,
            flat_share=flat,
            mains_uv=None,
            peak_to_peak_uv=float(usual) if np.isfinite(usual) else None,
        )
    return quality
