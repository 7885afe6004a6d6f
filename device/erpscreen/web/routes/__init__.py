"""The routes, a module for each subject.

It may import `context`, `guidance`, `versions` and `access`.
"""
