"""The `screening` from files to a result, its `options`, a `preview`, and `traces` to view.

`parallel` and `worker` run it in other processes. Live visits, uploads, the command line and
training all use it.
"""
