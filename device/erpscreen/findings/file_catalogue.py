"""The catalogue's sentences about users' files: reading them, their marks, and what was taken."""

from erpscreen.findings.codes import Code
from erpscreen.findings.plural import Plural
from erpscreen.i18n import N_

ABOUT_FILES: dict[Code, str | Plural] = {
    # Reading a file
    Code.RECORDS_CUT_SHORT: Plural(
        "{name} is cut short: {held} whole record was read.",
        "{name} is cut short: {held} whole records were read.",
        by="held",
    ),
    Code.RECORDS_FEWER_THAN_CLAIMED: Plural(
        "{name} is cut short: {held} whole record of the {claimed} that its header claims was read.",
        "{name} is cut short: {held} whole records of the {claimed} that its header claims were "
        "read.",
        by="held",
    ),
    Code.RECORDS_MORE_THAN_CLAIMED: N_(
        "{name} holds {held} records, not the {claimed} that its header claims."
    ),
    Code.LINE_CUT_SHORT: N_("{name} is cut short: line {line} was left out."),
    Code.REPEATED_ELECTRODES: N_(
        "{name} has more than one channel for {electrodes:list}, so none of them is used; name the "
        "channels with --channels."
    ),
    Code.NO_EEG_CHANNELS: N_("{name} holds no EEG channels; give a file that does."),
    Code.NO_NAMED_ELECTRODES: N_(
        "{name} has no channel that is named as a 10-20 EEG electrode; if it holds EEG, name the "
        "channels in order with --channels."
    ),
    Code.RATE_TOO_LOW: N_(
        "{name} is sampled at {rate_hz:g} Hz and at least {least_hz} Hz is needed; export it at a "
        "higher rate, or correct it with --rate."
    ),
    Code.NO_ROW_IN_TABLE: N_("{name} has no row for {participant}."),
    Code.SAMPLES_LOST: Plural(
        "{name} lost {share:.1%} of its samples, in {count} gap, which was kept as a gap; if it "
        "was recorded by radio, move the receiver nearer.",
        "{name} lost {share:.1%} of its samples, in {count} gaps, which were kept as gaps; if it "
        "was recorded by radio, move the receiver nearer.",
    ),
    Code.TOO_MUCH_LOST: N_(
        "{name} lost {share:.0%} of its samples in short gaps all through, which distorts the "
        "rhythms; move the receiver nearer, and record again."
    ),
    Code.RATE_UNUSUAL: N_(
        "The times in {name} give an unusual sample rate, {rate_hz:.1f} Hz, as they do when "
        "samples were lost; if the amplifier's rate is another, give it with --rate."
    ),
    Code.RATE_DISAGREES: N_(
        "{name} was read at {rate_hz:g} Hz, but its times give {timed_hz:.1f} Hz; check the rate, "
        "and whether samples were lost."
    ),
    Code.DATA_CUT_SHORT: N_(
        "{name} is cut short or damaged, and the {seconds:.0f} s that it holds were read; copy it "
        "again if there should be more."
    ),
    Code.MARKER_FILE_MISSING: N_(
        "The marker file of {name}, {missing}, is missing or empty; copy it into the same folder."
    ),
    Code.EVENTS_UNTIMED: Plural(
        "{count} row of {name} has no onset, and was left out.",
        "{count} rows of {name} have no onset, and were left out.",
    ),
    Code.OTHER_DATA_FILE: N_(
        "{name} points to {used}, which was read, and not to {unused} beside it; if the files were "
        "renamed, move {used} elsewhere."
    ),
    Code.STREAMS_UNUSED: N_(
        "{name} has several EEG streams: {used} was read, and not {unused:list}; to use another, "
        "export it alone."
    ),
    Code.CHANNELS_UNUSED: N_(
        "In {name}, {labels:list} could not be placed beside the other electrodes, and went "
        "unused; if they are EEG against the same reference, name the channels with --channels."
    ),
    Code.SEVERAL_REFERENCES: N_(
        "The channels of {name} have different references ({references:list}), so rest was "
        "compared only among those that share one; for the usual measures, export it against one."
    ),
    Code.CLOCK_LEAPT: N_(
        "The clock of {name} jumped by {leap_s:.0f} s after {at_s:.0f} s, and the samples were "
        "joined there; check the recording computer's clock."
    ),
    Code.LONG_GAP: N_(
        "{name} has no samples for {gap_s:.0f} s after {at_s:.0f} s. Either the recording stopped "
        "there, or its clock jumped, which can misplace later marks; check which."
    ),
    Code.CHANNELS_NUMBERED: Plural(
        "{count} channel of {name} is numbered, not named as a 10-20 electrode, and went unused; "
        "if it is at a 10-20 site, name it with --channels.",
        "{count} channels of {name} are numbered, not named as 10-20 electrodes, and went unused; "
        "name those at 10-20 sites with --channels.",
    ),
    # Events
    Code.MARKS_OUTSIDE: Plural(
        "{count} of the {total} marks of {name} lies outside the recording, and was left out; "
        "check that the mark belongs to it and shares its clock, and that it is whole.",
        "{count} of the {total} marks of {name} lie outside the recording, and were left out; "
        "check that they belong to it and share its clock, and that it is whole.",
    ),
    Code.MARKS_ALL_OUTSIDE: N_(
        "With all its marks outside it, nothing shows when the eyes were closed in {name}; export "
        "marks and samples on one clock, or use --assume-rest if all of it is eyes-closed rest."
    ),
    Code.TOO_MANY_STIMULI: N_("Only the first {most} stimuli of {name} were used."),
    Code.TIMING_UNVERIFIED: N_("There was no trigger pulse, so ERP latencies are unverified."),
    Code.UNKNOWN_LABELS: N_(
        "{name} has events with unknown labels: {labels:counts}. For an ERP, name them with "
        "--standard LABEL and --target LABEL."
    ),
    Code.MARKERS_BY_CONVENTION: N_(
        "Markers were read by the format's convention ({roles:roles}); change that with --standard "
        "and --target."
    ),
    Code.EPOCHS_WITHOUT_REST: N_(
        "{name} holds epochs or averages, and no rest; add a recording of eyes-closed rest for a "
        "firmer result."
    ),
    Code.TASK_WITHOUT_REST: N_("{name} is a task with no eyes-closed rest marked; record some."),
    Code.LOOKS_LIKE_A_TASK: N_(
        "{name} looks like a task, not eyes-closed rest; mark it with --rest LABEL, or use "
        "--assume-rest if all of it is."
    ),
    Code.OTHER_STATES_ONLY: N_(
        "{name} marks other states, but no eyes-closed rest; mark it with --rest LABEL, or use "
        "--assume-rest if all of it is."
    ),
    Code.REST_ASSUMED: N_(
        "{name} has no marks of open or closed eyes, so all of it was taken as eyes-closed rest."
    ),
    Code.REST_TOO_LONG: N_("Only the first {minutes} minutes of rest were used."),
    Code.MARKS_NOT_UNDERSTOOD: N_(
        "{name} has marks that are not understood, so none of it was taken as rest: "
        "{labels:counts}. Name the one that starts eyes-closed rest with --rest LABEL, or use "
        "--assume-rest if all of it is."
    ),
    Code.MARKS_PASSED_OVER: N_(
        "The rest in {name} has marks that are not understood: {labels:counts}. Check that they "
        "do not stand for open eyes or a task."
    ),
    Code.MARKS_UNKNOWABLE: N_(
        "Without its marker file, nothing shows when the eyes were closed in {name}; restore that "
        "file, or use --assume-rest if all of it is eyes-closed rest."
    ),
    Code.REST_ENDED_BY_MARK: N_(
        "Rest in {name} was ended by marks that are not understood: {labels:counts}. If the rest "
        "went on, pass over them with --ignore LABEL."
    ),
    Code.REST_ONLY_IN_ACTIVATION: N_(
        "In {name} the eyes are closed only during photic stimulation or hyperventilation, which "
        "is not rest; record some rest without them."
    ),
    Code.NAMED_EYES_OPEN: N_(
        "The name or description of {name} says that the eyes were open; give a recording with "
        "closed eyes, or --assume-rest if this is one."
    ),
    Code.NAMED_BOTH_STATES: N_(
        "The name or description of {name} speaks of open and of closed eyes, and no mark tells "
        "them apart; mark the rest with --rest LABEL, or use --assume-rest if all of it is."
    ),
    Code.REST_AS_MARKED: N_("Rest is {spans:spans} of {name}, as marked by {labels:list}."),
    Code.REST_AS_NAMED: N_("Rest is {spans:spans} of {name}, as its name or description says."),
    Code.REST_AS_TOLD: N_("Rest is {spans:spans} of {name}, as the user said."),
    Code.REST_AS_UNMARKED: N_(
        "Rest is {spans:spans} of {name}, which is assumed, as nothing marks another state."
    ),
    Code.TASK_AS_MARKED: N_("The task is {spans:spans} of {name}, as marked by {labels:list}."),
    Code.EPOCHS_AS_GIVEN: N_("The task is the epochs or averages {labels:list} of {name}."),
    Code.OPEN_EYES_COMPARED: N_(
        "The eyes are open in {spans:spans} of {name}, which serves only to compare alpha."
    ),
    Code.NOTHING_TAKEN: N_("Nothing of {name} was scored."),
    Code.RUN_LEFT_OUT: N_("Nothing of {name} was scored. {cause:finding}"),
}
