"""Models as files: packing, trust, the card, and a device's library of them.

It may import `model` and what lies below it.
"""
