"""A sentence of the catalogue whose form depends on one of its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from erpscreen.i18n import ngettext


@dataclass(frozen=True)
class Plural:
    singular: str
    plural: str
    by: str = "count"
    """The name of the figure that chooses the form."""

    def form(self, figures: Mapping[str, Any]) -> str:
        """Return the template that suits the figures, in the current language."""
        return ngettext(self.singular, self.plural, figures[self.by])
