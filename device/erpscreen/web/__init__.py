"""The clinic's page and its API.

It may import everything but `cli`, `api` and `simulation`.
"""
