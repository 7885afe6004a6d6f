"""Train, evaluate and export erpscreen's models. Its interface is the `erpscreen-train` command."""

__all__: list[str] = []
