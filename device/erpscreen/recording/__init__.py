"""The Recording type that every format becomes, and what is derived from it before analysis.

`types`, `conditions` and `summary` describe a recording; `electrodes` and `montage` name its
channels; `annotations`, `roles` and `eye_states` interpret its events; `chunks` and `interpolation`
work on its samples.
"""
