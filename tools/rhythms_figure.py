"""Draw what the shipped model measures in a spectrum, for docs/analysis.md: `make pictures`."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.analysis.rest.aperiodic import Background
from erpscreen.analysis.rest.rhythms import HZ, rhythms_of, shared_spectrum_db
from erpscreen.appliance.simulation.offline import simulated_visit
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.pipeline.screening import Pipeline

PEOPLE = {
    "SIMULATED: healthy": Profile(),
    "SIMULATED: slowed": Profile(alpha_hz=8.2, alpha_size=1.2, theta_size=0.4, exponent=1.2),
}
TEAL, RUST = "#0f6674", "#9c421c"


def draw(axes: Axes, profile: Profile) -> None:
    visit = simulated_visit(profile, stimuli=0, rest_s=300, seed=1)
    power_db = shared_spectrum_db(Pipeline().measure([visit], AnalysisRecipe(), None).rest)
    under, found = Background.under(HZ, power_db).at(HZ), rhythms_of(power_db)
    axes.fill_between(
        HZ,
        under,
        power_db,
        where=power_db > under,
        interpolate=True,
        color=TEAL,
        alpha=0.15,
        lw=0,
        label="rhythm",
    )
    axes.plot(HZ, power_db, color=TEAL, label="spectrum")
    axes.plot(HZ, under, "--", color="grey", label="background")
    axes.axvline(found.centre_hz, color=RUST, lw=1, label="centre_hz")
    axes.axvspan(4, 7.5, color="grey", alpha=0.08, lw=0, label="where trough_db is sought")
    lines = [
        f"{name} = {getattr(found, name):.1f}"
        for name in ("rise_db", "trough_db", "centre_hz", "exponent")
    ]
    axes.text(0.98, 0.97, "\n".join(lines), transform=axes.transAxes, ha="right", va="top")
    axes.set(xscale="log", xlabel="Hz")
    axes.set_xticks([2, 4, 8, 13, 20, 28], ["2", "4", "8", "13", "20", "28"])
    axes.minorticks_off()


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    both = figure.subplots(1, 2, sharey=True)
    for each, (title, person) in zip(both, PEOPLE.items(), strict=True):
        draw(each, person)
        each.set_title(title)
    both[0].set_ylabel("dB")
    figure.legend(
        *both[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.savefig(
        Path(__file__).parents[1] / "docs/images/rhythms.png", dpi=100, metadata={"Software": None}
    )
