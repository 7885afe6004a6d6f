"""The resting measures that a clinician reads."""

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.quality.faults import Fault
from erpscreen.analysis.quantiles import median
from erpscreen.analysis.rest.interference import Line
from erpscreen.analysis.rest.measures import RestMeasures
from erpscreen.analysis.rest.rhythms import Rhythms
from erpscreen.analysis.rest.windows import FREQUENCIES_HZ, Spectra, band
from erpscreen.recording.electrodes import POSITIONS
from erpscreen.recording.types import Float64, Mask
from erpscreen_core.spectra import band_power, total_power

BANDS_HZ = {"delta": (2, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
SHOWN = band(2, 30)


class RestSummary(BaseModel, frozen=True):
    recorded_s: int
    clean_s: int
    """The clean seconds of the median good electrode."""
    blinks: int
    muscle_bursts: int
    posterior_electrodes: list[str]
    """Where the measures below are taken: the back of the head, if the montage has it."""
    peak_alpha_hz: float | None
    theta_alpha_ratio: float
    theta_alpha_error: float | None
    """Its standard error, from how it varies between tenths of the recording."""
    relative_power: dict[str, float]
    alpha_coherence: float | None
    theta_alpha_by_electrode: dict[str, float]
    spectrum: list[float]
    """Share of 2-30 Hz power in each half hertz from 2 Hz."""
    rhythms: Rhythms | None = None
    interference: list[Line] = []
    drowsy_share: float | None = None
    """The share of the rest left out as drowsy. None if the model does not look for that."""
    alpha_reactivity: float | None = None
    """Alpha power with closed eyes over that with open ones."""


def normed_measures(rest: RestSummary) -> dict[str, list[float]]:
    """Return the resting measures for which a bundle holds the controls' range."""
    values = {name: [share] for name, share in rest.relative_power.items()}
    values |= {"theta_alpha_ratio": [rest.theta_alpha_ratio], "spectrum": rest.spectrum}
    if rest.rhythms:
        values |= {"slow_db": [rest.rhythms.slow_db], "centre_hz": [rest.rhythms.centre_hz]}
    if rest.alpha_reactivity:
        values["alpha_reactivity"] = [rest.alpha_reactivity]
    if rest.peak_alpha_hz:
        values["peak_alpha_hz"] = [rest.peak_alpha_hz]
    return values


def summarise_rest(resting: RestMeasures) -> RestSummary | None:
    """Return the resting measures, or None if no two electrodes were ever clean together."""
    if (rest := resting.rest) is None:
        return None
    spectra, clean = rest.average_referenced
    usable = clean.sum(axis=0) > 0
    if usable.sum() < 2:
        return None
    names = [name for name, ok in zip(rest.electrodes, usable, strict=True) if ok]
    if not usable.all():
        spectra, clean = spectra[:, :, usable], clean[:, usable]
    power = total_power(spectra) + 1e-30
    shares = power / power[SHOWN].sum(axis=0)
    back = [i for i, name in enumerate(names) if POSITIONS[name][1] < -0.3]
    if not back:
        back = list(range(len(names)))
    posterior = shares[:, back].mean(axis=1)
    relative = {name: float(posterior[band(*edges)].sum()) for name, edges in BANDS_HZ.items()}
    ratios = shares[band(*BANDS_HZ["theta"])].sum(0) / shares[band(*BANDS_HZ["alpha"])].sum(0)
    return RestSummary(
        recorded_s=len(rest.seconds),
        clean_s=int(median(rest.covered_s_each(clean))),
        blinks=rest.episodes(Fault.BLINK),
        muscle_bursts=rest.episodes(Fault.MUSCLE),
        posterior_electrodes=[names[i] for i in back],
        peak_alpha_hz=_peak_hz(posterior),
        theta_alpha_ratio=relative["theta"] / relative["alpha"],
        theta_alpha_error=_ratio_error(spectra, back, power[SHOWN, back].sum(axis=0)),
        relative_power=relative,
        alpha_coherence=_coherence(spectra[:, band(*BANDS_HZ["alpha"])], clean),
        theta_alpha_by_electrode=dict(zip(names, ratios.tolist(), strict=True)),
        spectrum=posterior[SHOWN].round(6).tolist(),
        rhythms=resting.rhythms,
        interference=list(rest.lines),
        drowsy_share=rest.drowsy_share if resting.guarded else None,
        alpha_reactivity=resting.alpha_reactivity,
    )


def _ratio_error(spectra: Spectra, columns: list[int], totals: Float64) -> float | None:
    """Return the theta/alpha ratio's jackknife error, leaving out a tenth of the windows."""
    theta, alpha = (
        band_power(spectra, band(*BANDS_HZ[name]))[:, columns] @ (1 / totals)
        for name in ("theta", "alpha")
    )
    theta, alpha = theta[alpha > 0], alpha[alpha > 0]
    if len(alpha) < 20:
        return None
    tenths = np.arange(10) * len(alpha) // 10
    theta_sums = theta.sum() - np.add.reduceat(theta, tenths)
    alpha_sums = alpha.sum() - np.add.reduceat(alpha, tenths)
    return float(3 * np.std(theta_sums / alpha_sums))


def _peak_hz(spectrum: Float64) -> float | None:
    """Return the frequency of the highest 6-13 Hz peak that is over 1.5 times the 1/f trend."""
    log_hz, log_power = np.log(FREQUENCIES_HZ[SHOWN]), np.log(spectrum[SHOWN])
    hz = FREQUENCIES_HZ[SHOWN]
    flanks = (hz <= 4) | (hz >= 15)
    trend = np.polyval(np.polyfit(log_hz[flanks], log_power[flanks], 1), log_hz)
    excess = spectrum[SHOWN] - np.exp(trend)
    tops = [
        i
        for i in np.flatnonzero((hz >= 6) & (hz <= 13))
        if excess[i - 1] < excess[i] >= excess[i + 1] and log_power[i] - trend[i] > np.log(1.5)
    ]
    if not tops:
        return None
    top = max(tops, key=lambda i: excess[i])
    left, peak, right = excess[top - 1 : top + 2]
    return float(hz[top] + 0.25 * (left - right) / (left - 2 * peak + right))


def _coherence(spectra: Spectra, clean: Mask) -> float | None:
    """Return the mean magnitude-squared coherence of all pairs, each on its shared clean
    windows."""
    if clean.shape[1] < 3:
        return None
    flat = spectra.reshape(-1, spectra.shape[2])
    own = (np.abs(spectra) ** 2).sum(axis=1, dtype=np.float64).T @ clean
    cross = (flat.conj().T @ flat).astype(np.complex128)
    coherence = np.abs(cross) ** 2 / np.maximum(own * own.T, 1e-300)
    return float(coherence[np.triu_indices(len(own), 1)].mean())
