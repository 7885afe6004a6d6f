"""Screen many visits on several cores, and give their results in order."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from erpscreen.bundles.bundle import Bundle
from erpscreen.decision.result import Result
from erpscreen.errors import DeviceError, InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.screening.pipeline import Reader

_inherited: list[tuple[Reader, Bundle]] = []  # filled only in a worker


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def screen_or_fail(reader: Reader, model: Bundle, visit: VisitFiles) -> Result | InputError:
    try:
        return reader.screen(visit, model)
    except InputError as error:
        return error


@contextmanager
def screening(
    reader: Reader, model: Bundle, visits: Sequence[VisitFiles], jobs: int
) -> Iterator[Iterator[Result | InputError]]:
    """Workers are forked, so that none loads the libraries or the model again.

    That is safe only on Linux, and in a process that has no other threads yet.
    """
    jobs = min(jobs, len(visits))
    if jobs < 2 or sys.platform != "linux":
        yield (screen_or_fail(reader, model, visit) for visit in visits)
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(jobs, get_context("fork"), _start, (reader, model))
    try:
        yield pool.map(_screen, visits)
    except BrokenProcessPool:
        raise DeviceError(
            "A worker was stopped, most likely for want of memory; try again with --jobs 1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start(reader: Reader, model: Bundle) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    _inherited.append((reader, model))


def _end_with_the_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _screen(visit: VisitFiles) -> Result | InputError:
    return screen_or_fail(*_inherited[0], visit)
