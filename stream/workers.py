"""Spreads a method's calls over this machine's cores, or over a dask.distributed cluster."""

import contextlib
import itertools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from ..analysis.errors import GroundrollError
from ..analysis.kernels import Mapper

CONNECT_TIMEOUT_S = 10
# Calls handed out ahead, per worker: enough to keep it busy, few enough to bound memory and to stop soon.
CALLS_AHEAD = 3
# Not the very lowest: a thread that is starved while it holds Python's interpreter lock holds up all the others.
NICENESS = 10


@contextlib.contextmanager
def open_mapper(scheduler: str | None = None, on_new_thread: Callable[[], None] | None = None) -> Iterator[Mapper]:
    """A function like `map`: lazy, in order, and with the same results wherever it runs."""
    if scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        pool = ThreadPoolExecutor(cores, "worker", on_new_thread)
        try:
            yield partial(_ordered_map, pool, lambda: CALLS_AHEAD * cores)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return
    with _connect(scheduler) as client:
        threads = lambda: CALLS_AHEAD * max(1, sum(client.nthreads().values()))  # noqa: E731
        yield partial(_ordered_map, client.get_executor(pure=False), threads)


def lower_thread_priority() -> None:
    """Let every other thread go first. Where the system cannot do that for one thread, nothing changes."""
    with contextlib.suppress(OSError):
        if sys.platform == "linux":
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), NICENESS)
        elif sys.platform == "win32":
            import ctypes

            below_normal = -1
            ctypes.windll.kernel32.SetThreadPriority(
                ctypes.c_void_p(ctypes.windll.kernel32.GetCurrentThread()), below_normal
            )


def _ordered_map(
    executor: Executor, ahead: Callable[[], int], function: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    waiting = iter(items)
    running: deque[Future[Any]] = deque(executor.submit(function, item) for item in itertools.islice(waiting, ahead()))
    try:
        while running:
            result = running.popleft().result()
            running.extend(executor.submit(function, item) for item in itertools.islice(waiting, 1))
            yield result
    finally:
        for future in running:
            future.cancel()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise GroundrollError(
            '--scheduler needs dask. Nothing was changed. In the Groundroll folder, run: pip install ".[cluster]"'
        ) from error
    try:
        return Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GroundrollError(
            f"No dask scheduler answers at {scheduler}. The survey is safe. "
            "Check the address, or leave out --scheduler to work on this computer."
        ) from error
