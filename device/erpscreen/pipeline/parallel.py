"""Screen many visits on several cores, and give their results in order."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from erpscreen.decision.result import Result
from erpscreen.errors import DeviceError, ErpscreenError, InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.model.bundle import Bundle
from erpscreen.pipeline.screening import Pipeline

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
_KEPT_HEAP_BYTES = 24 << 20


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def screen_or_fail(pipeline: Pipeline, model: Bundle, visit: VisitFiles) -> Result | InputError:
    """Return the visit's result, or the InputError that it raised."""
    try:
        return pipeline.screen(visit, model)
    except InputError as error:
        return error


@contextmanager
def in_parallel(
    screen: Callable[[VisitFiles], T], visits: Sequence[VisitFiles], jobs: int
) -> Iterator[Iterator[T]]:
    """Yield an iterator over what `screen` returns for each visit, in order.

    Workers are forked, so that none loads the libraries or the model again. That is safe only on
    Linux, and in a process that has no other threads yet.
    """
    jobs = min(jobs, len(visits))
    if len(visits) > 1:
        # Once glibc has freed so large a block it keeps its heap, rather than fault it in for each visit.
        np.empty(_KEPT_HEAP_BYTES, np.uint8)
    if jobs < 2 or sys.platform != "linux":
        yield map(screen, visits)
        return
    # Not ProcessPoolExecutor: it hangs for good if a second Ctrl-C interrupts its shutdown.
    from multiprocessing import get_context

    context = get_context("fork")
    pipes: list[Connection] = []
    workers = []
    try:
        for _ in range(jobs):
            parent_end, worker_end = context.Pipe()
            pipes.append(parent_end)
            worker = context.Process(
                target=_work, args=(screen, visits, worker_end, pipes), daemon=True
            )
            worker.start()
            workers.append(worker)
            worker_end.close()
        yield _in_order(pipes, len(visits))
    finally:
        for worker in workers:
            worker.terminate()
            worker.join()
        for pipe in pipes:
            pipe.close()


def _in_order(pipes: Sequence["Connection"], count: int) -> Iterator[Any]:
    """Hand out visits by number, and yield their results in order.

    Each worker has its next visit queued, so that it never waits.
    """
    from multiprocessing.connection import wait

    unassigned = iter(range(count))
    done: dict[int, tuple[Any, Exception | None]] = {}
    try:
        for pipe, number in zip([*pipes, *pipes], unassigned, strict=False):
            pipe.send(number)
        for next_to_yield in range(count):
            while next_to_yield not in done:
                ready = wait(pipes)
                for pipe in (pipe for pipe in pipes if pipe in ready):
                    number, answer, error = pipe.recv()
                    done[number] = answer, error
                    if (next_number := next(unassigned, None)) is not None:
                        pipe.send(next_number)
            answer, error = done.pop(next_to_yield)
            if error:
                raise error
            yield answer
    except (EOFError, ConnectionError):
        raise DeviceError(
            "A worker stopped, most likely for want of memory; try again with --jobs 1."
        ) from None


def _work(
    screen: Callable[[VisitFiles], object],
    visits: Sequence[VisitFiles],
    pipe: "Connection",
    parents_ends: Sequence["Connection"],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    for end in parents_ends:
        end.close()  # so that the pipe breaks when the parent dies
    with suppress(EOFError, ConnectionError):
        while True:
            number = pipe.recv()
            try:
                pipe.send((number, screen(visits[number]), None))
            except (ErpscreenError, OSError) as error:
                pipe.send((number, None, error))
