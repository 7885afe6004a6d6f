"""BIDS folders: their visits, their sidecars, and writing one.

It may import every other format.
"""
