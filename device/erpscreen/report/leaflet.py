"""One page that tells a patient how to prepare for a visit. It names no disease."""

from erpscreen.i18n import tr
from erpscreen.i18n.languages import translation_notice
from erpscreen.report.context import Clinic
from erpscreen.report.document import Bullets, Document, Section, Text


def leaflet(clinic: Clinic) -> Document:
    before = [
        tr(
            "Wash your hair the evening before, and come with it dry. Use no conditioner, oil, gel or spray."
        ),
        tr(
            "Undo any bun or tight plait, if you can. A wig must come off; you may ask for privacy."
        ),
        tr("Sleep and eat as usual. Do not drink alcohol on the day."),
        tr("Take your medicines as usual. Do not stop any of them for this test."),
    ]
    bring = [
        tr("Your glasses and your hearing aids, if you use them."),
        tr("A list of your medicines."),
        tr("Someone who knows you well, if you wish."),
        tr("A comb, and a hat or a scarf for the way home."),
    ]
    during = [
        tr("A nurse asks a few questions about your memory and your health."),
        tr("You wear a soft cap with a little gel in it. It only listens, and it does not hurt."),
        tr(
            "You rest with your eyes closed. Then you listen to beeps, and press a button for some of them."
        ),
        tr("Hearing aids come out for the beeps. If you cannot hear them, that part is left out."),
        tr(
            "Allow about 40 minutes in all. You can stop at any time. The gel washes out with water."
        ),
    ]
    afterwards = tr(
        "A clinician looks at the result, and talks to you about it. The test cannot diagnose anything: "
        "it helps to decide whether to look further."
    )
    urgent = tr(
        "If you have become confused within the last few days, do not wait for this appointment. Get "
        "medical help today."
    )
    purpose = tr(
        "This test is part of a check of your memory. It is still being researched, and you may say no to it."
    )
    sections = [
        Section(tr("Why you are invited"), [Text(purpose), Text(urgent, "strong")]),
        Section(tr("Before you come"), [Bullets(before)]),
        Section(tr("What to bring"), [Bullets(bring)]),
        Section(tr("What happens"), [Bullets(during), Text(afterwards)]),
    ]
    return Document(
        title=tr("Getting ready for your brain wave test"),
        about=[],
        letterhead=clinic.letterhead(),
        identity="",
        notice=f"{tr('This test is still being researched.')} {translation_notice()}".strip(),
        simulated=False,
        sections=sections,
        is_for_patient=True,
    )
