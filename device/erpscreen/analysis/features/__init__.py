"""The inputs of experts, by name. `names` lists them.

It may import everything else in `analysis`.
"""
