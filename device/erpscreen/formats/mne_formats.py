"""The formats that MNE reads, by name."""

from enum import Enum


class Kind(Enum):
    BRAINVISION = "BrainVision"
    EEGLAB = "EEGLAB"
    FIF = "FIF"
    GDF = "GDF"
    ANT = "ANT Neuro"
    NEUROSCAN = "Neuroscan"
    NIHON_KOHDEN = "Nihon Kohden"
