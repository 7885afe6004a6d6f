"""Each electrode's contact, and what to do about it."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.quality.electrodes import raw_quality
from erpscreen.analysis.quality.faults import FaultMap
from erpscreen.errors import join_names
from erpscreen.i18n import N_, LazyString, gettext
from erpscreen.recording.types import Float64
from erpscreen_bridge.amplifier import Description
from erpscreen_core.records import FULL_SCALE

GOOD_OHMS, POOR_OHMS = 20_000, 100_000
# RMS. Real recordings set these: see docs/hardware.md.
GOOD_MAINS_UV, POOR_MAINS_UV = 500, 1500


class Contact(BaseModel):
    state: Literal["good", "fair", "poor", "unmeasured", "unknown"] = "unknown"
    """`unmeasured` has a good signal but no impedance; `unknown` has no signal to grade."""
    impedance_kohm: float | None = None
    """An estimate."""
    advice: str = ""


def grade_contact(
    samples_uv: Float64,
    electrodes: tuple[str, ...],
    amplifier: Description,
    ohms: dict[str, float | None],
) -> dict[str, Contact]:
    """Grade each electrode's contact.

    Clipping, flatness and mains noise count as well as impedance, which can mislead.
    """
    limit_uv = 0.9 * FULL_SCALE * amplifier.uv_per_count
    rails = np.tile([-limit_uv, limit_uv], (len(electrodes), 1))
    faults = FaultMap(rate_hz=amplifier.rate_hz, rails_uv=rails)
    faults.feed(samples_uv)
    contacts = {}
    for name, quality in raw_quality(electrodes, faults).items():
        impedance, mains_uv = ohms.get(name), quality.mains_uv or 0
        contact = Contact(
            state="good", impedance_kohm=None if impedance is None else impedance / 1000
        )
        if quality.problem == "gaps" or not len(faults.codes):
            contact.state = "unknown"
        elif quality.problem == "flat":
            contact.state = "poor"
            contact.advice = N_("No signal: check that the lead is plugged in.")
        elif quality.problem or (impedance or 0) > POOR_OHMS or mains_uv > POOR_MAINS_UV:
            contact.state = "poor"
            contact.advice = N_("Not touching: part the hair and add gel.")
        elif (impedance or 0) > GOOD_OHMS or mains_uv > GOOD_MAINS_UV:
            contact.state = "fair"
            contact.advice = N_("Weak contact: add a little gel.")
        elif impedance is None and any(value is not None for value in ohms.values()):
            contact.state = "fair"
            contact.advice = N_("Could not be measured: press it into place.")
        elif impedance is None:
            contact.state = "unmeasured"
            contact.advice = N_("Could not be measured: check its gel.")
        contacts[name] = contact
    return contacts


def contact_advice(contacts: dict[str, Contact]) -> str | None:
    """Return what the nurse should fix, or None if every contact is good."""
    poor = [name for name, contact in contacts.items() if contact.state == "poor"]
    if len(poor) > len(contacts) / 2:
        return N_("Most electrodes have no contact. Check the ear electrodes first.")
    if contacts and all(contact.state == "unmeasured" for contact in contacts.values()):
        return N_(
            "No electrode's contact could be measured. Check the ear electrodes, switch the amplifier "
            "off and on, and check again. Active electrodes cannot be measured."
        )
    by_advice: dict[str, list[str]] = {}
    for name, contact in contacts.items():
        if contact.state != "good":
            by_advice.setdefault(contact.advice or N_("No data: check the link."), []).append(name)
    if not by_advice:
        return None
    parts = [(join_names(names, 16), advice) for advice, names in by_advice.items()]
    return LazyString(lambda: " ".join(f"{names}. {gettext(advice)}" for names, advice in parts))
