"""What differs from one simulated person to the next.

The ERP's means and spreads follow the controls and the mild patients of study SRP-1418 (Cecchi et
al. 2015), and the resting rhythms those of ds004504.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Group = Literal["healthy", "mci", "impaired"]
PatientKind = Literal[Group, "drowsy", "deaf", "unresponsive"]
"""The last three are healthy people who are hard to test."""
SEVERITY: dict[str, float] = {"healthy": 0.0, "mci": 0.5, "impaired": 1.0}


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A simulated person's ERP, rhythms and behaviour.

    The defaults are a typical healthy 70-year-old.
    """

    age: int = 70
    p3b_uv: float = 7.0
    p3b_ms: float = 375.0
    p3a_uv: float = 5.5
    p3a_ms: float = 290.0
    n200_ms: float = 245.0
    slow_uv: float = 4.0
    """The positivity that follows a standard's P200."""
    sensory_gain: float = 1.0
    alpha_hz: float = 9.8
    alpha_size: float = 2.3
    alpha_width_hz: float = 0.8
    theta_size: float = 0.06
    exponent: float = 0.95
    """The aperiodic (1/f) exponent: how steeply the background's power falls with frequency."""
    dozes_s: tuple[float, float] | None = None
    """The start and end of a doze, in seconds after the eyes close: alpha fades, the eyes roll."""
    hit_rate: float = 0.985
    reaction_s: float = 0.42
    threshold_db: float = 22.0
    blinks_per_min: float = 10.0

    @classmethod
    def draw(cls, group: Group, rng: np.random.Generator) -> "Profile":
        severity, age = SEVERITY[group], int(np.clip(rng.normal(72, 7), 56, 92))

        def z(effect: float, shared: float) -> float:
            """Draw one measure's z-score, correlated with those that have the same `shared`."""
            return float(effect * severity + 0.6 * shared + 0.8 * rng.normal())

        erp, rest = rng.normal(size=2)
        profile = cls(
            age=age,
            p3b_uv=7.3 - 4.2 * z(0.6, erp),
            p3b_ms=float(np.clip(375 + 1.5 * (age - 70) + 45 * z(0.35, erp), 280, 560)),
            p3a_uv=5.8 - 4 * z(0.7, erp),
            p3a_ms=290 + 1.2 * (age - 70) + 35 * z(0.2, erp),
            sensory_gain=float(np.exp(-0.33 * z(0.45, erp))),
            alpha_hz=9.7 - 0.75 * z(0.9, rest),
            alpha_size=2.2 * float(np.exp(-0.45 * z(1.5, rest))),
            theta_size=0.06 * float(np.exp(0.65 * z(2.6, rest))),
            hit_rate=max(0.55, 1 - 0.015 * float(np.exp(1.3 * z(1.0, erp)))),
            reaction_s=0.42 * float(np.exp(0.17 * z(1.0, erp))),
            threshold_db=float(np.clip(rng.normal(24 + 0.4 * (age - 70), 7), 8, 50)),
            blinks_per_min=float(rng.uniform(3, 16)),
        )
        return replace(
            profile,
            n200_ms=245 + 26 * z(0.65, erp),
            slow_uv=4.2 - 3 * z(0.65, erp),
            alpha_width_hz=float(rng.uniform(0.5, 1.0)),
            exponent=0.95 + 0.2 * z(1.3, rest),
        )


def draw_patient(kind: PatientKind, rng: np.random.Generator) -> Profile:
    match kind:
        case "drowsy":  # dozes off early in the rest, and stays so
            return replace(Profile.draw("healthy", rng), dozes_s=(8.0, np.inf))
        case "deaf":
            return replace(Profile.draw("healthy", rng), threshold_db=95.0)
        case "unresponsive":  # passes the hearing check, but answers no target
            return replace(Profile.draw("healthy", rng), hit_rate=0.0)
    return Profile.draw(kind, rng)
