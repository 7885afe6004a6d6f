"""Labelled people, loaded and reduced to features by the device's own code.

`cohort` loads `cases`, with `labels`, `extraction` and a check for `leakage`. `views` and
`augmentation` vary the recordings, `norms` gives the controls' ranges, and `simulated` writes a
cohort.
"""
