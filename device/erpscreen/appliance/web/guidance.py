"""What the nurse is told to do and to say at each step."""

from dataclasses import dataclass

from erpscreen.i18n import N_


@dataclass(frozen=True)
class Guidance:
    """The texts of one step of a visit."""

    short: str
    """Its name in the list of steps."""
    title: str
    do: str
    """What the nurse does before starting."""
    say: str
    """What the nurse says to the patient."""
    start: str
    """The start button's label."""
    running: str
    """What the nurse does while it runs."""


STEPS = {
    "contact": Guidance(
        N_("Cap"),
        N_("Fit the cap"),
        N_(
            "Fit the cap, put gel in each electrode, and switch the amplifier on. While the gel "
            "settles, do the animal naming."
        ),
        N_("This cap only listens to your brain. It does not hurt, and the gel washes out."),
        N_("Check contact"),
        N_("Ask the patient to sit still."),
    ),
    "hearing": Guidance(
        N_("Hearing"),
        N_("Hearing check"),
        N_(
            "Explain the check while any hearing aids are still in, and then have them taken out. "
            "Put the headphones on the patient, and the button in their hand."
        ),
        N_(
            "Press the button once now, to try it. Then press it each time you hear a beep, "
            "even a very faint one."
        ),
        N_("Start the hearing check"),
        N_("Keep the room quiet. Do not let the patient see this screen."),
    ),
    "open_eyes": Guidance(
        N_("Eyes open"),
        N_("Rest with eyes open"),
        N_("Seat the patient upright, facing a plain spot on the wall."),
        N_("Look at that spot, and keep still for a few seconds."),
        N_("Start with eyes open"),
        N_("Watch that their eyes stay open."),
    ),
    "rest": Guidance(
        N_("Rest"),
        N_("Rest with eyes closed"),
        N_("Seat the patient upright. They must stay awake, or the rest cannot be used."),
        N_(
            "Close your eyes and relax your jaw, but stay awake. I will tell you when to open them."
        ),
        N_("Start the rest"),
        N_("Watch that their eyes stay closed. If they doze, speak to them."),
    ),
    "practice": Guidance(
        N_("Practice"),
        N_("Practice"),
        N_("The rest is over. Check that the button is in the patient's hand."),
        N_(
            "Open your eyes and look at one spot. You will hear low beeps and high beeps. "
            "Press the button for each high beep, and only for those."
        ),
        N_("Start the practice"),
        N_("Watch that they press for the high beeps."),
    ),
    "oddball": Guidance(
        N_("Task"),
        N_("Listening task"),
        N_("There will also be some unusual sounds. Do not tell the patient about them."),
        N_(
            "Now the same again, for longer. Press for each high beep. Keep still, and blink as "
            "little as is comfortable."
        ),
        N_("Start the task"),
        N_("Keep the room quiet."),
    ),
}

# What to do when a step goes wrong. The page shows it beside the step, and the printed guide has it all.
HELP = {
    "contact": (
        N_("FIX or weak: part the hair under that electrode, add gel, and check again."),
        N_("Most show FIX: check the electrodes at the ears first."),
        N_("One will not improve: continue anyway, here and after the rest. It is left out."),
    ),
    "hearing": (
        N_("They cannot press: have them raise a hand, and tap “They heard it”."),
        N_("They fail: go on with rest alone, unless they had not understood."),
    ),
    "open_eyes": (N_("They talked or moved: pause, and repeat this step."),),
    "rest": (
        N_("They doze: speak to them. A drowsy brain can look ill."),
        N_("They slept or were disturbed for long: pause, and repeat this step."),
    ),
    "practice": (
        N_(
            "They do not press for the high beeps: explain again, and repeat once. Then continue anyway."
        ),
    ),
    "oddball": (
        N_("They tire: tap “Stop and score”. The part with closed eyes is enough."),
        N_(
            "The sounds are uncomfortable: take the headphones off, tap “Stop and score”, and tell "
            "the administrator."
        ),
    ),
}

REFERENCES = {
    "one earlobe": N_("Put a clip on each earlobe."),
    "linked mastoids": N_(
        "Put one reference electrode on the bone behind each ear, and the clip on an earlobe. Clean and "
        "gel both sides alike, and tape them: the contact check misses one that comes off."
    ),
}

BUTTONS = {
    "pause": N_("Pause"),
    "resume": N_("Resume"),
    "repeat": N_("Repeat this step"),
    "continue": N_("Continue"),
    "skip": N_("Skip this step"),
    "heard": N_("They heard it"),
    "finish": N_("Stop and score"),
    "abort": N_("Stop without a result"),
}

SIMULATED_PATIENTS = {
    "healthy": N_("Healthy"),
    "mci": N_("Mildly impaired"),
    "impaired": N_("Impaired"),
    "drowsy": N_("Dozes off"),
    "deaf": N_("Cannot hear the beeps"),
    "unresponsive": N_("Does not press in the task"),
}
