"""Whether a run's ERP was recorded as the experts' training data were."""

from erpscreen.analysis.erp import n100
from erpscreen.analysis.erp.averages import epoch_times_ms
from erpscreen.analysis.erp.epochs import Trials
from erpscreen.analysis.erp.reference import is_average_referenced
from erpscreen.analysis.recipe import AnalysisRecipe
from erpscreen.findings import Code, Finding, warning
from erpscreen.recording.conditions import Reference
from erpscreen.recording.types import Float64


def erp_objection(
    trials: Trials, reference: Reference | None, onsets_s: Float64 | None, recipe: AnalysisRecipe
) -> Finding | None:
    """Return why the experts must sit out, if the ERP's reference or timing is unlike theirs."""
    if not len(trials.kinds):
        return None
    times_ms, expected_ms = epoch_times_ms(recipe.erp), recipe.conditions.n100_ms
    at_front = n100.dips_at(trials, n100.FRONT)
    if recipe.conditions.erp_reference == "ears":
        if reference in (Reference.AVERAGE, Reference.SCALP):
            return warning(Code.ERP_OTHER_REFERENCE, kind=f"{reference}_stated")
        is_average = is_average_referenced(trials)
        if is_average or n100.is_scalp_referenced(trials, at_front, times_ms, expected_ms):
            return warning(Code.ERP_OTHER_REFERENCE, kind="reference_seen")
    return n100.mistiming(trials, at_front, onsets_s, times_ms, expected_ms)
