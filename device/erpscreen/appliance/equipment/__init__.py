"""The amplifier, the sound output and the button, with their settings and checks.

`hardware` is the interface, and `session` one visit's use of it. `sounds`, `mixer`, `sound_card`,
`volume` and `calibration` make the audio. `doctor` and `guided_setup` run the `checks`.
"""
