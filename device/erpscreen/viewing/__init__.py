"""A recording as a person would look at it: its traces, and what was understood of its files.

It may import `screening` and what lies below it.
"""
