"""What is plugged in, its settings and its calibration.

It may import `audio`, `protocols`, `store` and what lies below them.
"""
