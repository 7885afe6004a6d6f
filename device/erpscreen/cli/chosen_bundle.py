"""The model that a command works with."""

from pathlib import Path

from erpscreen.cli.console import say
from erpscreen.model.bundle import Bundle, load_bundle
from erpscreen.model.registry import ModelRegistry


def chosen_bundle(path: Path | None, registry: ModelRegistry) -> Bundle:
    """Return that bundle, or else the active one, with a warning if another has taken its place."""
    bundle = load_bundle(path) if path else registry.active()
    for problem in registry.problems:
        say(f"Warning: {problem}", aside=True)
    return bundle
