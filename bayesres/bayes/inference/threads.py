"""Sharing the processor: the cores for the chains, and none for linear algebra's own threads."""

import functools
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

_lock = threading.Lock()
_fits = 0
_limit: Any = None
_works_alone = False


def work_alone() -> None:
    """Say that this worker process has no busy neighbours, so its chains may take every core."""
    global _works_alone
    _works_alone = True


def available_cores() -> int:
    """One in a worker, whose neighbours are busy too; otherwise all that the process may use."""
    if (multiprocessing.parent_process() is not None or _in_dask_task()) and not _works_alone:
        return 1
    available = getattr(os, "sched_getaffinity", None)
    return len(available(0)) if available else os.cpu_count() or 1


def meanwhile(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start some work on an idle core, if there is one. Call what is returned for its result."""
    if available_cores() > 1:
        with suppress(RuntimeError):  # no thread can start once Python has begun to exit
            thread = ThreadPoolExecutor(1)
            future = thread.submit(work)
            thread.shutdown(wait=False)
            return future.result
    return work


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread until the last fit under way, in any thread, has ended.

    Our matrices are small, and between them its threads spin on the cores that the chains need.
    """
    global _fits, _limit
    with _lock:
        if not _fits:
            _limit = _libraries(len(sys.modules)).limit(limits=1, user_api="blas")
        _fits += 1
    try:
        yield
    finally:
        with _lock:
            _fits -= 1
            if not _fits:
                _limit.restore_original_limits()


@functools.lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> Any:
    """Finding them takes milliseconds, so it is done again only after something is imported."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_dask_task() -> bool:
    distributed = sys.modules.get("distributed")
    try:
        return distributed is not None and distributed.get_worker() is not None
    except ValueError:
        return False
