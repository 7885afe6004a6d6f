"""From a fitted model to the devices.

`card` and `card_tables` describe it, `export` writes its bundle, `calibration` adapts that to a
site, `signatures` signs it, and `delivery` pushes it.
"""
