"""From a fitted model to the devices: card, bundle, calibration, signature and push.

It may import `evaluation` and what lies below it.
"""
