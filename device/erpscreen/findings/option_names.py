"""The upload page's names for the options of `screen`, so that a nurse never meets a flag."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from erpscreen.i18n import N_, gettext, tr

CONTROLS = {
    "standard": N_("Standard tone"),
    "target": N_("Target tone"),
    "novel": N_("Novel sound"),
    "button": N_("Button press"),
    "rest": N_("Rest starts"),
    "ignore": N_("Ignore it"),
    "assume-rest": N_("All of it is eyes-closed rest"),
    "channels": N_("Electrode"),
    "rate": N_("Rate, in Hz"),
    "unit": N_("Unit"),
    "delay-ms": N_("Delay of the sounds, in ms"),
    "protocol": N_("Protocol"),
}
# A flag, with any LABEL after it.
_FLAG = re.compile(rf"(?<!\S)--({'|'.join(CONTROLS)})\b(?: [A-Z]{{4,}}\b)?")
_is_for_page: ContextVar[bool] = ContextVar("is_for_page", default=False)


@contextmanager
def for_page(enabled: bool = True) -> Iterator[None]:
    """Within the block, findings name the page's controls for flags. For this thread or task
    only."""
    token = _is_for_page.set(enabled)
    try:
        yield
    finally:
        _is_for_page.reset(token)


def replace_flags_with_controls(message: str) -> str:
    """Return the message, with each flag replaced by its control if `for_page` is in force."""
    if not (_is_for_page.get() and _FLAG.search(message)):
        return message
    named = _FLAG.sub(lambda flag: f"\u201c{gettext(CONTROLS[flag[1]])}\u201d", message)
    return f"{named} {tr('Choose that when you upload the file.')}"
