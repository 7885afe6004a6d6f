"""Screen many visits on several cores, and give their results in order."""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from erpscreen.decision.result import Result
from erpscreen.errors import DeviceError, ErpscreenError, InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.model.bundle import Bundle
from erpscreen.screening.pipeline import Pipeline

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_KEPT_HEAP_BYTES = 24 << 20


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def screen_or_fail(pipeline: Pipeline, model: Bundle, visit: VisitFiles) -> Result | InputError:
    try:
        return pipeline.screen(visit, model)
    except InputError as error:
        return error


@contextmanager
def screen_in_parallel(
    pipeline: Pipeline, model: Bundle, visits: Sequence[VisitFiles], jobs: int
) -> Iterator[Iterator[Result | InputError]]:
    """Workers are forked, so that none loads the libraries or the model again.

    That is safe only on Linux, and in a process that has no other threads yet.
    """
    jobs = min(jobs, len(visits))
    if len(visits) > 1:
        # Once glibc has freed so large a block it keeps its heap, rather than fault it in for each visit.
        np.empty(_KEPT_HEAP_BYTES, np.uint8)
    if jobs < 2 or sys.platform != "linux":
        yield (screen_or_fail(pipeline, model, visit) for visit in visits)
        return
    # Not ProcessPoolExecutor: it hangs for good if a second Ctrl-C interrupts its shutdown.
    from multiprocessing import get_context

    context = get_context("fork")
    links: list[Connection] = []
    workers = []
    try:
        for _ in range(jobs):
            ours, theirs = context.Pipe()
            links.append(ours)
            worker = context.Process(
                target=_work, args=(pipeline, model, visits, theirs, links), daemon=True
            )
            worker.start()
            workers.append(worker)
            theirs.close()
        yield _in_order(links, len(visits))
    finally:
        for worker in workers:
            worker.terminate()
            worker.join()
        for link in links:
            link.close()


def _in_order(links: Sequence["Connection"], count: int) -> Iterator[Result | InputError]:
    """Each worker is told a visit's number, and has the next in hand, so that it never waits."""
    from multiprocessing.connection import wait

    waiting = iter(range(count))
    done: dict[int, Result | Exception] = {}
    try:
        for link, number in zip([*links, *links], waiting, strict=False):
            link.send(number)
        for wanted in range(count):
            while wanted not in done:
                ready = wait(links)
                for link in (link for link in links if link in ready):
                    number, answer = link.recv()
                    done[number] = answer
                    if (following := next(waiting, None)) is not None:
                        link.send(following)
            result = done.pop(wanted)
            if not isinstance(result, Result | InputError):
                raise result
            yield result
    except (EOFError, ConnectionError):
        raise DeviceError(
            "A worker stopped, most likely for want of memory; try again with --jobs 1."
        ) from None


def _work(
    pipeline: Pipeline,
    model: Bundle,
    visits: Sequence[VisitFiles],
    link: "Connection",
    parents_ends: Sequence["Connection"],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    for end in parents_ends:
        end.close()  # so that the link breaks when the parent dies
    with suppress(EOFError, ConnectionError):
        while True:
            number = link.recv()
            try:
                link.send((number, pipeline.screen(visits[number], model)))
            except (ErpscreenError, OSError) as error:
                link.send((number, error))
