"""The routes, a module for each subject.

It may import `context`, `guidance` and `access`.
"""
