"""Where tasks run: processes on this machine, a Dask cluster, or an executor of the user's own."""

import multiprocessing
import numbers
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable
from urllib.parse import urlsplit

from bayesres.errors import SettingError
from bayesres.execution.fingerprints import package_hash
from bayesres.execution.interrupts import interrupts_ignored
from bayesres.notes import listing
from bayesres.settings import check_number

MAX_LOCAL_WORKERS = 1024
_CONNECTION_SECONDS = 10
OTHER_CODE = (
    "another version of bayesres, or none, so its figures could differ from this machine's. "
    "Install the same version everywhere, and restart the workers."
)
_SCHEMES = ("tcp", "tls", "ws", "wss")
# Each process has a core to itself, so a linear algebra library's own threads would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take the import of PyMC for a leak, and replace the worker with all that it compiled.
_NEVER_RECYCLED = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


@runtime_checkable
class DaskClient(Protocol):
    """What is used of `dask.distributed.Client`, so that Dask need not be imported."""

    status: str

    def get_executor(self, **options: Any) -> Executor: ...

    def nthreads(self) -> dict[str, int]: ...

    def run(self, function: Callable[[], Any]) -> dict[str, Any]: ...


Workers = int | str | Executor | DaskClient | None


@dataclass
class Pool:
    """An executor that belongs to someone else.

    Attributes:
        executor: Runs the tasks.
        size: How many it runs at once.
    """

    executor: Executor
    size: int

    @property
    def is_lost(self) -> bool:
        """Whether no task will ever finish."""
        return False

    @property
    def code(self) -> str | None:
        """The hash of bayesres that a worker must have, if it could have another."""
        return package_hash()

    def restart(self) -> None:
        """Only its owner can restart it. Dask replaces a dead worker without being asked."""

    def abandon(self, future: Future[Any]) -> None:
        future.cancel()


class DaskPool(Pool):
    """A Dask cluster's workers."""

    def __init__(self, client: DaskClient) -> None:
        threads = sum(client.nthreads().values())
        if not threads:
            raise SettingError(
                "The Dask cluster has no workers, so nothing would ever run. Start some with "
                "`dask worker ADDRESS`, or wait for them with client.wait_for_workers(1)."
            )
        _check_code(client)
        super().__init__(client.get_executor(pure=False), threads)
        self._client = client

    @property
    def is_lost(self) -> bool:
        return self._client.status != "running"


class LocalPool(Pool):
    """Fresh processes on this machine.

    loky's, unlike the standard library's, do not run the user's script again as they start, and
    can be sent a class that was defined in a notebook.
    """

    executor: Any

    def __init__(self, size: int) -> None:
        self.size = size
        self._start()

    @property
    def code(self) -> None:
        return None

    def restart(self) -> None:
        self.stop()
        self._start()

    def abandon(self, future: Future[Any]) -> None:
        """`stop` ends it, and loky cannot kill its workers while it holds a cancelled task."""

    def stop(self) -> None:
        self.executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        # Ctrl-C reaches every process in a terminal. The parent alone answers it.
        self.executor = ProcessPoolExecutor(
            self.size,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env=_ONE_THREAD | _NEVER_RECYCLED,
        )
        with interrupts_ignored():
            self.executor.submit(int)  # the first task starts the processes


def check_workers(workers: Workers) -> None:
    """Reject what names no place to run."""
    if isinstance(workers, str):
        _check_address(workers)
    elif not isinstance(workers, Executor | DaskClient | None):
        hint = "Or give an Executor, a Dask client or a Dask scheduler's address."
        check_number(
            "workers", workers, at_least=1, at_most=MAX_LOCAL_WORKERS, whole=True, hint=hint
        )


def local_cores() -> int:
    """The cores that this process may use. One that is itself a worker keeps to its own."""
    if multiprocessing.parent_process() is not None:
        return 1
    from loky import cpu_count

    return int(cpu_count())


@contextmanager
def open_pool(workers: Workers, tasks: int) -> Iterator[Pool]:
    """A pool for so many tasks. What is started here is stopped afterwards, and nothing else."""
    if isinstance(workers, str):
        with _connect(workers) as client:
            yield DaskPool(client)
    elif isinstance(workers, DaskClient):
        yield DaskPool(workers)
    elif isinstance(workers, Executor):
        yield Pool(workers, getattr(workers, "_max_workers", None) or local_cores())
    else:
        count = int(workers) if isinstance(workers, numbers.Integral) else local_cores()
        pool = LocalPool(min(count, tasks))
        try:
            yield pool
        finally:
            pool.stop()


def _check_code(client: DaskClient) -> None:
    """Reject a cluster whose workers do not all have this very code."""

    def their_hash() -> str | None:  # nested, so that it travels whole to a worker without it
        try:
            from bayesres.execution import fingerprints
        except ImportError:
            return None
        return fingerprints.package_hash()

    if others := [name for name, code in client.run(their_hash).items() if code != package_hash()]:
        which = "The Dask worker" if len(others) == 1 else "Each of the Dask workers"
        raise SettingError(f"{which} {listing(sorted(others))} has {OTHER_CODE}")


def _check_address(address: str) -> None:
    """Dask takes half a minute to give up on an address that it cannot parse."""
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme in _SCHEMES and parts.hostname and parts.port and not parts.path:
            return
    raise SettingError(
        f"The cluster's address is {address!r}, but must have a host and a port. "
        "Give the one that `dask scheduler` prints, such as tcp://HOST:8786."
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SettingError(
            'A cluster needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SettingError(
            f"No Dask scheduler answered at {address} ({error}). Check that it is running, and "
            "give the address that `dask scheduler` prints."
        ) from None
