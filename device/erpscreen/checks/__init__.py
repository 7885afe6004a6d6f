"""Checks of the equipment, for `doctor` and the guided set-up.

It may import `visit` and what lies below it.
"""
