"""The store's errors."""

from erpscreen.errors import DeviceError, ErpscreenError
from erpscreen.i18n import lazy_tr


class NotFoundError(DeviceError):
    """There is no such record."""


class DeniedError(ErpscreenError):
    """Wrong credentials."""


class StaleError(DeviceError):
    """What the user was shown has changed since."""

    def __init__(self) -> None:
        super().__init__(
            lazy_tr(
                "This was changed elsewhere after it was shown here, so nothing was done; look at "
                "it again, and repeat what is still needed."
            )
        )
