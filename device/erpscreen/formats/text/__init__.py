"""Recordings as rows of text: CSV, the OpenBCI GUI, BrainFlow and Muse."""
