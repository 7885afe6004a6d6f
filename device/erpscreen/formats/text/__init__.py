"""Recordings as rows of text: CSV, the OpenBCI GUI, BrainFlow and Muse.

It may import the helpers at the top of `formats`.
"""
