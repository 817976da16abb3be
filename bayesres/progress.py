"""Progress bars: shown in a terminal and in Jupyter, never in a pipe."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATIENCE, _TICK = 1.0, 0.5  # seconds
_showing = threading.Lock()
_is_cancelled = ContextVar[Callable[[], bool]]("is_cancelled", default=lambda: False)


@contextmanager
def cancelled_when(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Stop the block's work as Ctrl-C would, but only where it reports its progress."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def _stop_if_cancelled() -> None:
    if _is_cancelled.get()():
        raise KeyboardInterrupt


def is_watched() -> bool:
    """Whether a person can see standard error as it is written."""
    if multiprocessing.parent_process() is not None:
        return False
    if sys.stderr is not None and sys.stderr.isatty():
        return True
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar, and yield the function that sets how much of `total` is done.

    A bar within another appears only if its work lasts, and never in Jupyter, which has one line.
    """
    _stop_if_cancelled()
    is_outermost = is_watched() and _showing.acquire(blocking=False)
    if not (is_outermost or (is_watched() and sys.stderr.isatty())):
        yield lambda done: _stop_if_cancelled()
        return
    # tqdm's text bar needs no widget extension in Jupyter, where rich's does.
    from tqdm import tqdm

    delay = 0.0 if is_outermost and total > 1 else _PATIENCE
    layout = "{desc} {bar:24} {percentage:3.0f}% {elapsed}"
    bar = tqdm(desc=label, total=total, leave=False, bar_format=layout, delay=delay, miniters=0)
    finished = threading.Event()

    def keep_time() -> None:
        while not finished.wait(_TICK):
            bar.update(0)

    def advance(done: int) -> None:
        _stop_if_cancelled()
        bar.update(done - bar.n)

    clock = threading.Thread(target=keep_time, daemon=True)
    clock.start()
    try:
        yield advance
    finally:
        finished.set()
        clock.join()
        bar.close()
        if is_outermost:
            _showing.release()
