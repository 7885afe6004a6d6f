"""The response to sounds: trials, averages, components and wavelets.

It may import `quality`, but not `rest`.
"""
