"""EDF and BDF, with their annotations.

It may import the helpers at the top of `formats`.
"""
