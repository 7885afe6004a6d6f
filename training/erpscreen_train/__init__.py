"""Train, evaluate and export erpscreen's models. Its interface is the `erpscreen-train` command.

It may import the other three packages, and none of them imports it.
"""

__all__: list[str] = []
