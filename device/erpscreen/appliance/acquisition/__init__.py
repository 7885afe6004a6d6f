"""The amplifier's stream and a visit's events, on one timeline.

`recorder` writes them to the journal, `event_log` holds the events, `pins`, `trigger` and `timing`
find the sounds' onsets, and `live_epochs` epochs the stream. Times are counted in conversions:
ticks of the amplifier's converter at 250 Hz, of which one sample may take several.
"""
