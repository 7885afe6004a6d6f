"""Findings about users' files, and their sentences.

The format `spans` takes pairs of seconds, and `finding` takes another finding as JSON.
"""

from enum import StrEnum, auto

from erpscreen.findings.language import N_


class FileCode(StrEnum):
    # Reading a file
    SAMPLES_LOST = auto()
    TOO_MUCH_LOST = auto()
    RATE_UNUSUAL = auto()
    RATE_DISAGREES = auto()
    DATA_CUT_SHORT = auto()
    MARKER_FILE_MISSING = auto()
    EVENTS_UNTIMED = auto()
    OTHER_DATA_FILE = auto()
    STREAMS_UNUSED = auto()
    CHANNELS_UNUSED = auto()
    SEVERAL_REFERENCES = auto()

    # Marks
    MARKS_NOT_UNDERSTOOD = auto()
    MARKS_PASSED_OVER = auto()
    MARKS_UNKNOWABLE = auto()
    REST_ENDED_BY_MARK = auto()
    REST_ONLY_IN_ACTIVATION = auto()
    NAMED_EYES_OPEN = auto()
    NAMED_BOTH_STATES = auto()

    # Which stretches were taken, and why
    REST_AS_MARKED = auto()
    REST_AS_NAMED = auto()
    REST_AS_TOLD = auto()
    REST_AS_UNMARKED = auto()
    TASK_AS_MARKED = auto()
    EPOCHS_AS_GIVEN = auto()
    OPEN_EYES_COMPARED = auto()
    NOTHING_TAKEN = auto()
    RUN_LEFT_OUT = auto()


SENTENCES: dict[FileCode, str] = {
    FileCode.SAMPLES_LOST: N_(
        "{name} lost {share:.1%} of its samples, in {count} gaps, which were kept as gaps; if it "
        "was recorded by radio, move the receiver nearer."
    ),
    FileCode.TOO_MUCH_LOST: N_(
        "{name} lost {share:.0%} of its samples in short gaps all through, which distorts the "
        "rhythms; move the receiver nearer, and record again."
    ),
    FileCode.RATE_UNUSUAL: N_(
        "The times in {name} give an unusual sample rate, {rate_hz:.1f} Hz, as they do when "
        "samples were lost; if the amplifier's rate is another, give it with --rate."
    ),
    FileCode.RATE_DISAGREES: N_(
        "{name} was read at {rate_hz:g} Hz, but its times give {timed_hz:.1f} Hz; check the rate, "
        "and whether samples were lost."
    ),
    FileCode.DATA_CUT_SHORT: N_(
        "{name} is cut short or damaged, and the {seconds:.0f} s that it holds were read; copy it "
        "again if there should be more."
    ),
    FileCode.MARKER_FILE_MISSING: N_(
        "The marker file of {name}, {missing}, is missing or empty; copy it into the same folder."
    ),
    FileCode.EVENTS_UNTIMED: N_("{count} rows of {name} have no onset, and were left out."),
    FileCode.OTHER_DATA_FILE: N_(
        "{name} points to {used}, which was read, and not to {unused} beside it; if the files were "
        "renamed, move {used} elsewhere."
    ),
    FileCode.STREAMS_UNUSED: N_(
        "{name} has several EEG streams: {used} was read, and not {unused:list}; to use another, "
        "export it alone."
    ),
    FileCode.CHANNELS_UNUSED: N_(
        "In {name}, {labels:list} could not be placed beside the other electrodes, and went "
        "unused; if they are EEG against the same reference, name the channels with --channels."
    ),
    FileCode.SEVERAL_REFERENCES: N_(
        "The channels of {name} have different references ({references:list}), so rest was "
        "compared only among those that share one; for the usual measures, export it against one."
    ),
    FileCode.MARKS_NOT_UNDERSTOOD: N_(
        "{name} has marks that are not understood, so none of it was taken as rest: "
        "{labels:counts}. Name the one that starts eyes-closed rest with --rest LABEL, or give "
        "--assume-rest if all of it is."
    ),
    FileCode.MARKS_PASSED_OVER: N_(
        "The rest in {name} has marks that are not understood: {labels:counts}. Check that they "
        "do not stand for open eyes or a task."
    ),
    FileCode.MARKS_UNKNOWABLE: N_(
        "Without its marker file, nothing shows when the eyes were closed in {name}; restore that "
        "file, or give --assume-rest if all of it is eyes-closed rest."
    ),
    FileCode.REST_ENDED_BY_MARK: N_(
        "Rest in {name} was ended by marks that are not understood: {labels:counts}. If the rest "
        "went on, pass over them with --ignore LABEL."
    ),
    FileCode.REST_ONLY_IN_ACTIVATION: N_(
        "In {name} the eyes are closed only during photic stimulation or hyperventilation, which "
        "is not rest; record some rest without them."
    ),
    FileCode.NAMED_EYES_OPEN: N_(
        "The name or description of {name} says that the eyes were open; give a recording with "
        "closed eyes, or --assume-rest if this is one."
    ),
    FileCode.NAMED_BOTH_STATES: N_(
        "The name or description of {name} speaks of open and of closed eyes, and no mark tells "
        "them apart; mark the rest with --rest LABEL, or give --assume-rest if all of it is."
    ),
    FileCode.REST_AS_MARKED: N_("Rest is {spans:spans} of {name}, as marked by {labels:list}."),
    FileCode.REST_AS_NAMED: N_("Rest is {spans:spans} of {name}, as its name or description says."),
    FileCode.REST_AS_TOLD: N_("Rest is {spans:spans} of {name}, as the user said."),
    FileCode.REST_AS_UNMARKED: N_(
        "Rest is {spans:spans} of {name}, which is assumed, as nothing marks another state."
    ),
    FileCode.TASK_AS_MARKED: N_("The task is {spans:spans} of {name}, as marked by {labels:list}."),
    FileCode.EPOCHS_AS_GIVEN: N_("The task is the epochs or averages {labels:list} of {name}."),
    FileCode.OPEN_EYES_COMPARED: N_(
        "The eyes are open in {spans:spans} of {name}, which serves only to compare alpha."
    ),
    FileCode.NOTHING_TAKEN: N_("Nothing of {name} was scored."),
    FileCode.RUN_LEFT_OUT: N_("Nothing of {name} was scored. {cause:finding}"),
}
