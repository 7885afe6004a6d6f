"""The sentence for each finding. One that calls for action names the cause and the cure.

A figure goes in braces, with one of Python's formats or one of these: `list` and `brief` for names,
`counts`, `roles`, `trials` and `spans` for pairs, `word` for one of WORDS, `sentence` for another
code, `finding` for another finding as JSON, and `message` for an error's message. A sentence with a
count that can be 1 is a `Plural`.
"""

from erpscreen.findings.codes import Code
from erpscreen.findings.file_catalogue import ABOUT_FILES
from erpscreen.findings.plural import Plural
from erpscreen.i18n import N_

SENTENCES: dict[Code, str | Plural] = {
    Code.NOTE: "{text}",
    **ABOUT_FILES,
    # Quality
    Code.ELECTRODES_GAPS: N_(
        "The signal at {electrodes:list} has mostly missing samples; check the link to the "
        "amplifier."
    ),
    Code.ELECTRODES_RAILED: N_(
        "The signal at {electrodes:list} is railed, at the amplifier's limit; reseat the "
        "electrodes and add gel."
    ),
    Code.ELECTRODES_FLAT: N_(
        "The signal at {electrodes:list} is flat; check that the leads are plugged in and the "
        "channels switched on."
    ),
    Code.ELECTRODES_MAINS: N_(
        "The signal at {electrodes:list} is swamped by mains hum; reseat the electrodes and add "
        "gel."
    ),
    Code.ELECTRODES_SHORTED: N_(
        "The signal at {electrodes:list} is the same as at another electrode; wipe away the gel "
        "between them."
    ),
    Code.ELECTRODES_NOISY: N_(
        "The signal at {electrodes:list} is far larger than elsewhere; reseat the electrodes."
    ),
    Code.ELECTRODES_MUSCLE: N_(
        "The signal at {electrodes:list} is mostly muscle or electrical noise; check contact and "
        "help the patient relax."
    ),
    Code.MOSTLY_RAILED: N_(
        "The signal at {electrodes:list} is railed, at the amplifier's limit; check the ear electrodes "
        "(reference and ground) first."
    ),
    Code.MOSTLY_FLAT: N_(
        "The signal at {electrodes:list} is flat; check the ear electrodes (reference and ground) first."
    ),
    Code.MOSTLY_MAINS: N_(
        "The signal at {electrodes:list} is swamped by mains hum; check the ear electrodes (reference "
        "and ground) first."
    ),
    Code.ELECTRODES_FLOATING: N_(
        "The other channels of {name} swing by {swing_mv:.0f} mV, as electrodes do that touch "
        "nothing; check the ear electrodes and the cap."
    ),
    Code.UNIT_IMPLAUSIBLE: N_(
        "{name} swings by {swing_uv:.3g} uV where EEG swings by about 10 to 200, so its unit may "
        "be wrong; state the true one with --unit, or else check the electrodes."
    ),
    # Rest
    Code.REST_TOO_BRIEF: N_(
        "There is less than 2 s of eyes-closed rest; record at least a minute."
    ),
    Code.RUNS_SHARE_NO_ELECTRODE: N_(
        "The resting runs share no electrode; screen them one at a time."
    ),
    Code.SILENT_REFERENCE: N_("{electrode} is silent and was taken as the reference."),
    Code.TOO_MANY_LINES: N_(
        "The signal has more lines of electrical interference than can be subtracted; switch off "
        "or move nearby equipment, check the ear electrodes, and record again."
    ),
    Code.SPECTRUM_IMPLAUSIBLE: N_(
        "The spectrum above 14 Hz is far outside that of any brain; check for interference, and "
        "the file's sample rate and filters."
    ),
    Code.TOO_FEW_ELECTRODES: N_(
        "Rest needs {least} good electrodes that can be compared with each other, and has "
        "{electrodes:list}; record again with more."
    ),
    Code.UNLIKE_A_SCALP: N_(
        "Neighbouring electrodes are no more alike than distant ones, so this is noise or the "
        "channels are misnamed; check that the cap is on, and the order of its leads."
    ),
    Code.INTERFERENCE_SUBTRACTED: N_(
        "Interference at {frequency_hz:.1f} Hz ({height_db:.0f} dB) and its multiples was "
        "subtracted; switch off or move nearby equipment, and check the ear electrodes."
    ),
    Code.DROWSY: N_(
        "Alpha dropped out for {share:.0%} of the rest, as it does in drowsiness or when the eyes "
        "open, and that part was left out; keep the patient awake, with eyes closed."
    ),
    Code.NO_RHYTHM: N_(
        "No rhythm stands above the background, as happens with open eyes or poor contact; check "
        "both, and record the rest again."
    ),
    Code.NO_SLOW_RHYTHM: N_(
        "Alpha is weak, but there is no slow rhythm of the kind that patients have; check that the "
        "eyes were closed, and record the rest again."
    ),
    Code.ROLLING_EYES: N_(
        "The eyes rolled slowly for most of the rest, as they do in drowsiness, which slows a "
        "healthy EEG; record again with the patient awake."
    ),
    # The task
    Code.EPOCHS_TOO_SHORT: N_(
        "The epochs of {name} run from {start_ms:.0f} to {end_ms:.0f} ms, and must cover at least "
        "-{before_ms} to {after_ms} ms; export them from -200 to 800 ms."
    ),
    Code.EPOCHS_UNLABELLED: N_(
        "{name} holds epochs or averages whose sounds are not known: {labels:counts}. Name them "
        "with --standard, --target and --novel."
    ),
    Code.NO_STANDARDS: N_(
        "No sound is marked as a standard, so there is no N100, P200 or difference wave; if the "
        "file has them, name their label with --standard."
    ),
    Code.SOUND_MISSING: N_(
        "There is no average for the {kind:word} sound, so that sound was not scored."
    ),
    Code.NO_RESPONSE: N_(
        "The sounds evoked no N100 and P200, so the ERP was not scored; check the headphones, the "
        "trigger and the polarity."
    ),
    Code.OTHER_PROTOCOL: N_(
        "The ERP was measured but not scored: the model knows the protocol {trained}, and this "
        "task is {found}. If it did use that protocol's sounds, use --protocol {trained}."
    ),
    Code.UNNAMED_PROTOCOL: N_(
        "The ERP was measured but not scored: the model knows the protocol {trained}, and the file "
        "names none. If it did use that protocol's sounds, use --protocol {trained}."
    ),
    Code.BIPOLAR_ERP: N_("{name} is bipolar, and an ERP needs one reference."),
    Code.BUTTON_UNUSED: N_("No button presses were recorded; test the button, if one was used."),
    Code.BUTTON_DEAD: Plural(
        "Only {presses} button press was recorded for {targets} targets. Either the patient could "
        "not do the task or the button failed; test the button.",
        "Only {presses} button presses were recorded for {targets} targets. Either the patient "
        "could not do the task or the button failed; test the button.",
        by="presses",
    ),
    Code.BUTTON_ERRATIC: N_(
        "The button fired after most sounds; test it, and explain the task again."
    ),
    Code.BUTTON_PARTLY_DEAD: N_(
        "The button was silent for {targets} targets in a row, which are not counted as misses. "
        "Either the patient stopped answering or the button failed; test the button."
    ),
    # How the recording was made
    Code.REST_FILTERED: N_(
        "The rest of {name} was not scored, as {kind:word} {corner_hz:.3g} Hz, which makes a healthy "
        "EEG look slow. Export it again with filters that pass {low_hz:.0f} to {high_hz:.0f} Hz, or "
        "with none."
    ),
    Code.ERP_FILTERED: N_(
        "The ERP of {name} was not scored, as {kind:word} {corner_hz:.3g} Hz, which changes its "
        "shape. Export it again with filters that pass 0.3 to {high_hz:.0f} Hz, or with none."
    ),
    Code.ERP_HIGH_PASSED: N_(
        "The file states a high-pass filter at {corner_hz:.3g} Hz, which shrinks the ERP and makes it "
        "look a little more like the patients'; if you can, export it with one of 0.3 Hz or less."
    ),
    Code.ERP_OTHER_REFERENCE: N_(
        "The ERP of {name} was not scored, as {kind:word}, and the model learned it against the "
        "mastoids. Export it with that reference, or with channels for the ears named M1 and M2."
    ),
    Code.ERP_REREFERENCED: N_("The ERP was put against the ears: {electrodes:list}."),
    Code.ERP_ONE_EAR: N_(
        "The ERP was recorded against one ear, and the model learned it against both mastoids. What "
        "that does to its score has not been measured."
    ),
    Code.ERP_MISTIMED: N_(
        "The ERP of {name} was not scored, as its timing is off: the N100 lies at {found_ms:.0f} ms, "
        "where people have it at {first_ms:.0f} to {last_ms:.0f} ms. Use wired headphones, and check the "
        "trigger and the polarity. State the delay of the sounds if it has been measured, and remove "
        "one that has not."
    ),
    Code.ERP_DRIFTING: N_(
        "The ERP of {name} was not scored, as the marks drift against the response by about "
        "{drift_ms:.0f} ms from first to last. Check the sample rate, and record the marks on the "
        "amplifier's own clock."
    ),
    Code.DELAY_APPLIED: N_("Each sound was taken to come {delay_ms:g} ms after its mark."),
    Code.DELAY_SET: N_(
        "Settings say that each sound is heard {delay_ms:g} ms after its trigger. Unless that was "
        "measured at the earpiece, an administrator should set it to 0, and the task be repeated."
    ),
    Code.PRESSES_EARLY: Plural(
        "{count} press came before its target could be heard, so the marks are late or the stated "
        "delay is too long. It was counted as an answer, and the reaction time is wrong.",
        "{count} presses came before their target could be heard, so the marks are late or the "
        "stated delay is too long. They were counted as answers, and the reaction time is wrong.",
    ),
    Code.MARKS_DOUBLED: Plural(
        "In {name}, {count} mark doubled or contradicted another, and was left out; check the "
        "trigger.",
        "In {name}, {count} marks doubled or contradicted another, and were left out; check the "
        "trigger.",
    ),
    Code.LABELS_UNUSED: N_(
        "Part of {name} has only marks that were not used: {labels:counts}. If they are sounds too, "
        "name them with --standard, --target and --novel."
    ),
    Code.HEARTBEAT: N_(
        "A heartbeat of about {size_uv:.0f} uV showed in the EEG, and was subtracted from the rest."
    ),
    Code.CALIBRATION_LEFT_OUT: N_(
        "For {seconds} s every electrode shows the same wave, as in a recorder's calibration, and "
        "that was left out."
    ),
    Code.CHAINS_ACROSS: N_(
        "The rest was not scored, as the bipolar chains of {name} run only across the head, which hides "
        "much of alpha; export it against one reference."
    ),
    Code.MOSTLY_MARKED_BAD: N_(
        "In {name}, {share:.0%} of the rest is marked as bad, and was left out; check those marks."
    ),
    # Why an expert sat out: each follows "as"
    Code.EXPERT_OTHER_CONDITIONS: N_("the ERP's filters, reference or timing are not its own"),
    Code.EXPERT_LACKS_ELECTRODES: N_("the recording lacks {electrodes:list}"),
    Code.EXPERT_LACKS_REST: N_("there is no eyes-closed rest"),
    Code.EXPERT_LACKS_POSTERIOR: N_("too few electrodes at the back of the head are good"),
    Code.EXPERT_LACKS_TASK: N_("there is no oddball task"),
    Code.EXPERT_LACKS_PRESSES: N_("the file holds no button presses"),
    Code.EXPERT_LACKS_TABLE: N_("no {modality} table was given"),
    Code.EXPERT_LACKS_REGION: N_("the {modality} table lacks {region}"),
    Code.EXPERT_BAD_ELECTRODES: N_("the signal is bad at {electrodes:list}"),
    Code.EXPERT_REST_UNJUDGED: N_("the resting signal cannot be judged"),
    Code.EXPERT_CHAINS_APART: N_("the bipolar montage does not join its electrodes"),
    Code.EXPERT_SHORT_REST: N_("it has {clean_s} s of clean rest and needs {needed_s:g}"),
    Code.EXPERT_FEW_TRIALS: Plural(
        "it has {count} clean {kind:word} trial and needs {needed}",
        "it has {count} clean {kind:word} trials and needs {needed}",
    ),
    Code.EXPERT_FEW_TARGETS: Plural(
        "it has {targets} target and needs {needed}",
        "it has {targets} targets and needs {needed}",
        by="targets",
    ),
    Code.EXPERT_BUTTON_FAILED: N_("the button was {state:word}"),
    Code.EXPERT_OTHER_PROTOCOL: N_("it was trained on the protocol {trained}"),
    Code.EXPERT_LACKS_SOUND: N_("there is no average for the {kind:word} sound"),
    Code.EXPERT_SHORT_EPOCHS: N_("the epochs end at {end_ms:.0f} ms"),
    Code.EXPERT_NO_RESPONSE: N_("the sounds evoked no response"),
    Code.EXPERT_UNTIMED: N_("the sounds had no trigger"),
    Code.EXPERT_UNFAMILIAR: N_("its measures are far outside its training data"),
    # The decision
    Code.SCORE_ABOVE_BAND: N_(
        "The score, {score:.2f}, is above the inconclusive band, {low:.2f} to {high:.2f}."
    ),
    Code.SCORE_WITHIN_BAND: N_(
        "The score, {score:.2f}, is within the inconclusive band, {low:.2f} to {high:.2f}."
    ),
    Code.SCORE_BELOW_BAND: N_(
        "The score, {score:.2f}, is below the inconclusive band, {low:.2f} to {high:.2f}."
    ),
    Code.REFERRAL_WITHHELD: N_("That is not counted as a sign here. {doubt:sentence}"),
    Code.CLEARANCE_WITHHELD: N_("That does not count as a normal EEG here. {doubt:sentence}"),
    Code.ERP_ALONE: N_(
        "There is no usable rest, so the score is that of the response to sounds alone, which is "
        "weak evidence."
    ),
    Code.ERP_REFERS: N_(
        "Rest could not decide. The response to sounds scores {score:.2f}, beyond the "
        "{threshold:.2f} that nine in ten controls stay under, which is the reason to refer."
    ),
    Code.ERP_DISAGREES: N_(
        "The response to sounds disagrees with rest: it scores {score:.2f}, beyond the "
        "{threshold:.2f} that nine in ten controls stay under."
    ),
    Code.TARGETS_MISSED: Plural(
        "Only {hits} of {targets} targets was answered, which by itself is a reason to refer.",
        "Only {hits} of {targets} targets were answered, which by itself is a reason to refer.",
        by="hits",
    ),
    Code.UNFAMILIAR: N_(
        "The measures are far outside anything that the model was trained on; check the "
        "electrodes, the channel names and any tables, and repeat the visit."
    ),
    Code.MONTAGE_LACKS_ELECTRODES: N_(
        "The model needs electrodes that the recording lacks ({missing:brief}), and has "
        "{present:brief}; record with the 8- or 16-channel montage."
    ),
    Code.MONTAGE_LACKS_POSTERIOR: N_(
        "The model needs {least} good electrodes at the back of the head, such as P3, P4, O1 or "
        "O2, and the recording has {present:brief}; record with the 8- or 16-channel montage."
    ),
    Code.CLEAN_REST_TOO_SHORT: N_(
        "Only {clean_s} s of the {recorded_s} s of rest are clean, and {needed_s:g} s are needed; "
        "record for longer, with the patient still and eyes closed."
    ),
    Code.CLEAN_REST_LOST: N_(
        "Only {clean_s} s of the {recorded_s} s of rest are clean (mostly lost to: {fault:word}), "
        "and {needed_s:g} s are needed; record for longer, with the patient still and eyes closed."
    ),
    Code.TASK_NEEDED: N_(
        "The model needs an oddball task and none was found; name its events with --standard, "
        "--target and --novel."
    ),
    Code.TOO_FEW_TRIALS: N_(
        "The task has only {counts:trials}, and an ERP needs {needed} of each; record for longer."
    ),
    Code.TABLE_NEEDED: N_("The model needs a table of {modality} regions; add one."),
    Code.TABLE_UNUSED: N_("The model does not use {modality}, so {name} was not used."),
    Code.TABLE_UNFAMILIAR: N_(
        "The table's values are far outside anything that the model was trained on; check that all "
        "its columns are in one unit."
    ),
    Code.TABLE_LACKS_REGIONS: N_(
        "The table lacks regions that the model needs; give every region that it was trained on."
    ),
    Code.TOO_FEW_EXPERTS: N_(
        "Too little of what the model needs was usable; check the electrodes, and record again for "
        "longer."
    ),
    # A live visit
    Code.TOO_YOUNG: N_("The test applies only from age {least}; decide on clinical grounds."),
    Code.OTHER_BRAIN_DISEASE: N_(
        "The patient has another disease of the brain. That can change the EEG, and the model makes "
        "no allowance for it."
    ),
    Code.SEDATIVES: N_(
        "The patient took a sedative, anxiolytic or antidepressant in the last 48 hours. That can "
        "change the EEG, and the model makes no allowance for it."
    ),
    Code.SUDDEN_ONSET: N_(
        "Nothing was recorded, because sudden confusion was reported. That needs a clinician, and "
        "would spoil this test."
    ),
    Code.SELF_TEST_FAILED: "{detail:message}",
    Code.AMPLIFIER_LOST: "{detail:message}",
    Code.AMPLIFIER_WARNING: "{detail:message}",
    Code.HEARING_UNTESTED: N_(
        "Hearing could not be tested, as no response was seen, so the listening task was left out. "
        "Either the patient could not follow the instruction or the button failed; test the button."
    ),
    Code.HEARING_TOO_POOR: N_(
        "The patient did not answer the hearing check reliably, so the listening task was left out. "
        "Poor hearing causes that, and so can trouble in following it; arrange a hearing test."
    ),
    Code.TASK_LEFT_OUT: N_("The nurse left the sounds out, so only the resting EEG was recorded."),
    Code.AGE_CORRECTED: N_(
        "The age was first entered as under {least}, so nothing was scored. That has been "
        "corrected, and the test now applies; do it in a new visit."
    ),
    Code.SIGN_AT_WRONG_AGE: N_(
        "Before the age was corrected, the recording was scored and showed a sign. The score does not "
        "apply at this age."
    ),
    Code.CONTACT_WARNED: N_(
        "The nurse was warned of poor contact at {electrodes:list} ({step:word})."
    ),
    Code.NURSE_WARNED: N_("The nurse was warned ({step:word}): {warning:finding}"),
    Code.PRACTICE_FAILED: N_("The patient did not pass the practice at the first attempt."),
    Code.TRIGGER_STOPPED: N_(
        "The trigger's pulses stopped, so some sounds were timed without them; check the trigger "
        "circuit's leads."
    ),
    Code.SOUND_STUTTERED: Plural(
        "The sound output stuttered once.", "The sound output stuttered {count} times."
    ),
    Code.PACKETS_LOST: N_("{share:.0%} of the radio's packets were lost; move the dongle nearer."),
    Code.VISIT_STOPPED: N_("The visit was stopped before its end."),
    Code.VISIT_INTERRUPTED: N_(
        "The visit was interrupted; what had been recorded until then was saved."
    ),
    Code.NOTHING_RECORDED: N_("Nothing was recorded; start again."),
    Code.STEP_SKIPPED: N_("A step was skipped or cut short: {step:word}."),
    Code.STEP_REPEATED: N_("A step was repeated, and only its last attempt counts: {step:word}."),
    Code.STEP_PAUSED: N_("A step was paused: {step:word}."),
    Code.STEP_OVERRIDDEN: N_("The visit went on although a step reported a problem: {step:word}."),
    Code.AMPLIFIER_DROPPED: N_("The link to the amplifier was lost during a step: {step:word}."),
    Code.HEARING_REDUCED: N_(
        "The quietest tone that the patient heard was {threshold_db:.0f} dB SPL. Reduced hearing can "
        "weaken the response to sounds, and cause missed tones."
    ),
    Code.HEARING_UNKNOWN: N_(
        "Hearing was not checked on this device. Reduced hearing can weaken the response to sounds, "
        "and cause missed tones."
    ),
    Code.OTHER_AGE: N_(
        "The visit of {date} under this code gives an age or a sex that does not fit this one; check "
        "that it is the same person."
    ),
    # To the nurse, during the rest
    Code.NURSE_NO_RHYTHM: N_(
        "No alpha rhythm is seen. Check that the patient is awake, with eyes closed."
    ),
    Code.NURSE_DROWSY: N_(
        "The patient may be drowsy. Say their name, and ask them to stay awake with eyes closed."
    ),
    Code.NURSE_INTERFERENCE: N_(
        "There is electrical interference. Switch off or move nearby equipment and chargers, and "
        "check the ear electrodes."
    ),
    Code.NURSE_NO_PRESS: N_(
        "No press was seen. Check the button's lead, and explain the task again."
    ),
    Code.NURSE_PRACTICE_ERRORS: N_(
        "High beeps answered: {hits} of {targets}. Presses for low ones: {wrong}. Test the button, and "
        "explain the task again."
    ),
    Code.NURSE_LITTLE_CLEAN: N_(
        "Only {clean_s} s were clean. Ask the patient to keep their eyes closed and their jaw "
        "loose."
    ),
}

WORDS: dict[str, str] = {
    "standard": N_("standard"),
    "target": N_("target"),
    "novel": N_("novel"),
    "button": N_("button"),
    "dead": N_("dead"),
    "erratic": N_("erratic"),
    "drowsy": N_("drowsy"),
    "movement": N_("movement"),
    "muscle": N_("muscle"),
    "blink": N_("blink"),
    "flat": N_("flat"),
    "railed": N_("railed"),
    "gap": N_("gap"),
    "gaps": N_("gaps"),
    "mains": N_("mains hum"),
    "shorted": N_("shorted"),
    "noisy": N_("noisy"),
    "missed_target": N_("missed target"),
    "bad_electrode": N_("bad electrode"),
    "contact": N_("contact check"),
    "hearing": N_("hearing check"),
    "open_eyes": N_("rest with eyes open"),
    "rest": N_("rest with eyes closed"),
    "practice": N_("practice"),
    "oddball": N_("listening task"),
    "calibration": N_("calibration"),
    "high_pass_stated": N_("the file states a high-pass filter at"),
    "low_pass_stated": N_("the file states a low-pass filter at"),
    "high_pass_seen": N_("the signal shows a high-pass filter at or above"),
    "low_pass_seen": N_("the signal shows a low-pass filter at or below"),
    "average_stated": N_("its reference is the average"),
    "scalp_stated": N_("its reference is on the scalp"),
    "reference_seen": N_("the signal shows that its reference is the average or is on the scalp"),
    "female": N_("female"),
    "male": N_("male"),
}

NOTICE = N_("This is a research-use screening aid, not a diagnosis or a cleared medical device.")
OUTCOMES: dict[str, str] = {
    "refer": N_("Sign found"),
    "no_referral": N_("No sign found"),
    "inconclusive": N_("Inconclusive"),
    "no_result": N_("No result"),
}
