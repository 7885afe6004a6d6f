"""The sounds, the mixer that keeps them under the ceiling, and the sound card.

It may import `recording` and `errors`.
"""
