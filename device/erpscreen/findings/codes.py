"""Every finding's code. Scripts and stored results hold these, so none is renamed or reused."""

from enum import StrEnum, auto


class Code(StrEnum):
    NOTE = auto()
    """A sentence from outside the catalogue: a caller's, or one that release 1 stored."""

    # Reading a file
    RECORDS_CUT_SHORT = auto()
    RECORDS_FEWER_THAN_CLAIMED = auto()
    RECORDS_MORE_THAN_CLAIMED = auto()
    LINE_CUT_SHORT = auto()
    REPEATED_ELECTRODES = auto()
    NO_EEG_CHANNELS = auto()
    NO_NAMED_ELECTRODES = auto()
    RATE_TOO_LOW = auto()
    NO_ROW_IN_TABLE = auto()

    # Events
    TOO_MANY_STIMULI = auto()
    TIMING_UNVERIFIED = auto()
    UNKNOWN_LABELS = auto()
    MARKERS_BY_CONVENTION = auto()
    TASK_WITHOUT_REST = auto()
    LOOKS_LIKE_A_TASK = auto()
    OTHER_STATES_ONLY = auto()
    REST_ASSUMED = auto()
    REST_TOO_LONG = auto()

    # Quality
    ELECTRODES_GAPS = auto()
    ELECTRODES_RAILED = auto()
    ELECTRODES_FLAT = auto()
    ELECTRODES_MAINS = auto()
    ELECTRODES_SHORTED = auto()
    ELECTRODES_NOISY = auto()
    ELECTRODES_MUSCLE = auto()
    MOSTLY_RAILED = auto()
    MOSTLY_FLAT = auto()
    MOSTLY_MAINS = auto()
    ELECTRODES_FLOATING = auto()
    UNIT_IMPLAUSIBLE = auto()

    # Rest
    REST_TOO_BRIEF = auto()
    RUNS_SHARE_NO_ELECTRODE = auto()
    SILENT_REFERENCE = auto()
    TOO_MANY_LINES = auto()
    SPECTRUM_IMPLAUSIBLE = auto()
    TOO_FEW_ELECTRODES = auto()
    UNLIKE_A_SCALP = auto()
    INTERFERENCE_SUBTRACTED = auto()
    DROWSY = auto()
    NO_RHYTHM = auto()
    NO_SLOW_RHYTHM = auto()
    ROLLING_EYES = auto()

    # The task
    BIPOLAR_ERP = auto()
    BUTTON_UNUSED = auto()
    BUTTON_DEAD = auto()
    BUTTON_ERRATIC = auto()
    BUTTON_PARTLY_DEAD = auto()

    # Why an expert sat out
    EXPERT_LACKS_ELECTRODES = auto()
    EXPERT_LACKS_REST = auto()
    EXPERT_LACKS_POSTERIOR = auto()
    EXPERT_LACKS_TASK = auto()
    EXPERT_LACKS_TABLE = auto()
    EXPERT_LACKS_REGION = auto()
    EXPERT_BAD_ELECTRODES = auto()
    EXPERT_REST_UNJUDGED = auto()
    EXPERT_CHAINS_APART = auto()
    EXPERT_SHORT_REST = auto()
    EXPERT_FEW_TRIALS = auto()
    EXPERT_FEW_TARGETS = auto()
    EXPERT_BUTTON_FAILED = auto()
    EXPERT_UNFAMILIAR = auto()

    # The decision
    SCORE_ABOVE_BAND = auto()
    SCORE_WITHIN_BAND = auto()
    SCORE_BELOW_BAND = auto()
    REFERRAL_WITHHELD = auto()
    CLEARANCE_WITHHELD = auto()
    TARGETS_MISSED = auto()
    UNFAMILIAR = auto()
    MONTAGE_LACKS_ELECTRODES = auto()
    MONTAGE_LACKS_POSTERIOR = auto()
    CLEAN_REST_TOO_SHORT = auto()
    CLEAN_REST_LOST = auto()
    TASK_NEEDED = auto()
    TOO_FEW_TRIALS = auto()
    TABLE_NEEDED = auto()
    TABLE_UNUSED = auto()
    TOO_FEW_EXPERTS = auto()

    # A live visit
    TOO_YOUNG = auto()
    OTHER_BRAIN_DISEASE = auto()
    SEDATIVES = auto()
    SELF_TEST_FAILED = auto()
    AMPLIFIER_LOST = auto()
    AMPLIFIER_WARNING = auto()
    HEARING_UNTESTED = auto()
    HEARING_TOO_POOR = auto()
    TRIGGER_STOPPED = auto()
    SOUND_STUTTERED = auto()
    PACKETS_LOST = auto()
    VISIT_STOPPED = auto()
    VISIT_INTERRUPTED = auto()
    NOTHING_RECORDED = auto()

    # To the nurse, during the rest
    NURSE_NO_RHYTHM = auto()
    NURSE_DROWSY = auto()
    NURSE_INTERFERENCE = auto()
    NURSE_LITTLE_CLEAN = auto()
