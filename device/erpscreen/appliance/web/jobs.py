"""Work that outlasts a request: a restore, an update or a backup. One runs at a time."""

import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass

from erpscreen.appliance.records.carry_over import Notice
from erpscreen.errors import DeviceError, ErpscreenError, system_cause
from erpscreen.i18n import N_, lazy_tr, message_of

_BUSY = N_("A backup, a restore or an update is under way; wait until it ends.")


@dataclass(frozen=True)
class Outcome:
    has_succeeded: bool
    notices: Sequence[Notice]


class Jobs:
    def __init__(self) -> None:
        self.running: str | None = None
        """What the page says while a job runs."""
        self.outcome: Outcome | None = None
        """That of the last job, until an administrator dismisses it."""
        self._lock = threading.Lock()

    def require_none(self) -> None:
        if self.running:
            raise DeviceError(_BUSY)

    def start(
        self,
        title: str,
        work: Callable[[], Sequence[Notice]],
        held: AbstractContextManager[None] | None = None,
    ) -> None:
        """Run `work` in a thread. `held` is entered now, and left when the work ends."""
        if not self._lock.acquire(blocking=False):
            raise DeviceError(_BUSY)
        with ExitStack() as stack:
            stack.callback(self._lock.release)
            stack.enter_context(held or nullcontext())
            self.running = title
            stack.callback(setattr, self, "running", None)
            threading.Thread(target=self._run, args=(work, stack.pop_all()), daemon=True).start()

    def _run(self, work: Callable[[], Sequence[Notice]], held: ExitStack) -> None:
        with held:
            try:
                if notices := work():
                    self.outcome = Outcome(True, notices)
            except ErpscreenError as error:
                self._fail(message_of(error))
            except OSError as error:
                self._fail(
                    lazy_tr(
                        "A file could not be read or written ({cause}); check the USB stick, if "
                        "there is one, and try again.",
                        cause=system_cause(error),
                    )
                )
            except BaseException:
                self._fail(N_("The device could not do that; try again."))
                raise

    def _fail(self, message: str) -> None:
        self.outcome = Outcome(False, [Notice(message)])
