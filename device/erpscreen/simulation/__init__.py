"""A simulated patient, and the simulated room that they sit in.

It may import `visit` and what lies below it, but not `web`.
"""
