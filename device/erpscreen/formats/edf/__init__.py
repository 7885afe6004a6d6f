"""EDF and BDF, with their annotations."""
