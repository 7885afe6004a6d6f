"""Tables that are not recordings: events, participants, imaging regions.

It may import the helpers at the top of `formats`.
"""
