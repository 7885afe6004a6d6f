"""Whether a run's ERP was recorded as the experts' training data were."""

from erpscreen.analysis.erp import n100
from erpscreen.analysis.erp.averages import epoch_times_ms
from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.erp.reference import is_against_its_average
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.conditions import Reference
from erpscreen.recording.types import Float64


def other_conditions(
    trials: Trials, reference: Reference | None, onsets_s: Float64 | None, recipe: AnalysisRecipe
) -> Finding | None:
    """Why the experts must sit out, for its reference or its timing."""
    if not len(trials.kinds):
        return None
    times_ms, expected_ms = epoch_times_ms(recipe.erp), recipe.conditions.n100_ms
    if recipe.conditions.erp_reference == "ears":
        if reference in (Reference.AVERAGE, Reference.SCALP):
            return warning(Code.ERP_OTHER_REFERENCE, kind=f"{reference}_stated")
        if is_against_its_average(trials) or n100.is_against_the_scalp(
            trials, times_ms, expected_ms
        ):
            return warning(Code.ERP_OTHER_REFERENCE, kind="reference_seen")
    return n100.mistiming(trials, onsets_s, times_ms, expected_ms)
