"""Run independent jobs through joblib, on this machine or on a Dask cluster."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from erpscreen.cli.console import log_progress
from erpscreen.errors import InputError
from erpscreen_train.extras import require_extra

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in `jobs` local processes, or on the Dask cluster at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def map(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]], title: str
    ) -> list[T]:
        """Return `function(*arguments)` for each of `calls`, in order, however the work is spread."""
        tasks = (
            joblib.delayed(_call_single_threaded)(index, function, arguments)
            for index, arguments in enumerate(calls)
        )
        with self._backend(), warnings.catch_warnings():
            # joblib takes a worker's import of PyTorch for a memory leak, and replaces the worker.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            parallel = joblib.Parallel(-1 if self.scheduler else self.jobs, return_as="generator")
            results = dict(log_progress(parallel(tasks), title, len(calls)))
        return [results[index] for index in range(len(calls))]

    @contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        require_extra("dask", "--scheduler")
        from distributed import Client

        try:
            client = Client(self.scheduler, timeout=10)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler}; start one, or check the address."
            ) from None
        with client, joblib.parallel_config(backend="dask"):
            yield


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Return a controller of the native thread pools, cached until another module is imported.

    Finding the pools takes as long as a small job, and only an import can add one.
    """
    return ThreadpoolController()


def _call_single_threaded(
    index: int, function: Callable[..., T], arguments: tuple[Any, ...]
) -> tuple[int, T]:
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return index, function(*arguments)
