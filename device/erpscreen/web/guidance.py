"""What the nurse is told to do and to say at each step."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Guidance:
    short: str
    title: str
    do: str
    say: str
    start: str
    running: str


STEPS = {
    "contact": Guidance(
        "Cap",
        "Fit the cap",
        "Fit the cap and both ear clips, put gel in each electrode, and switch the amplifier on.",
        "This cap only listens to your brain. It does not hurt, and the gel washes out.",
        "Check contact",
        "Ask the patient to sit still.",
    ),
    "hearing": Guidance(
        "Hearing",
        "Hearing check",
        "Put the headphones on the patient, and the button in their hand.",
        "Press the button once now, to try it. Then press it each time you hear a beep, "
        "even a very faint one.",
        "Start the hearing check",
        "Keep the room quiet. Do not let the patient see this screen.",
    ),
    "open_eyes": Guidance(
        "Eyes open",
        "Rest with eyes open",
        "Seat the patient upright, facing a plain spot on the wall.",
        "Look at that spot, and keep still for a few seconds.",
        "Start with eyes open",
        "Watch that their eyes stay open.",
    ),
    "rest": Guidance(
        "Rest",
        "Rest with eyes closed",
        "Seat the patient upright. A drowsy brain looks slow, so they must stay awake.",
        "Close your eyes and relax your jaw, but stay awake. I will tell you when to open them.",
        "Start the rest",
        "Watch that their eyes stay closed. If they doze, speak to them.",
    ),
    "practice": Guidance(
        "Practice",
        "Practice",
        "The rest is over. Check that the button is in the patient's hand.",
        "Open your eyes and look at one spot. You will hear low beeps and high beeps. "
        "Press the button for each high beep, and only for those.",
        "Start the practice",
        "Watch that they press for the high beeps.",
    ),
    "oddball": Guidance(
        "Task",
        "Listening task",
        "There will also be some unusual sounds. Do not tell the patient about them.",
        "Now the same again, for longer. Press for each high beep. Keep still, and blink as "
        "little as is comfortable.",
        "Start the task",
        "Keep the room quiet.",
    ),
}

BUTTONS = {
    "pause": "Pause",
    "resume": "Resume",
    "repeat": "Repeat this step",
    "continue": "Continue",
    "skip": "Skip this step",
    "heard": "They heard it",
    "abort": "Stop the visit",
}
