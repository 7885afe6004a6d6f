"""A simulated patient and simulated hardware.

`patient` makes EEG from a `profile`, a `background` and `responses`. `rig` and `speaker` stand in
for the hardware, and `offline` makes a recording without it.
"""
