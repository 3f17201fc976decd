"""Run batches of paths in parallel, so that the result depends on the seed alone.

Each batch has a random stream of its own, keyed by its first row. The calling thread only waits:
it moves the progress bar, and on an error or an interrupt it tells the workers to stop.

The worker's side comes first, up to `run_batch`, and then the caller's.
"""

import atexit
import os
import pickle
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from .. import _args, _limits
from .._progress import Show, progress_bar
from .._warnings import GridWarning, warn

Result = TypeVar("Result")

_RECORDING = threading.Lock()  # only one thread of a process at a time may record warnings
_MAX_THREADS = 4  # the work is bound by memory, and more threads gain little
_POLL = 0.1  # seconds between two polls of the workers


class StopSignal:
    """A signal to workers to stop. A copy in another process learns of it through a file."""

    def __init__(self, across_processes: bool = False) -> None:
        self._is_set = False
        self._file = None
        if across_processes:
            self._file = Path(tempfile.gettempdir(), f"ffou-stop-{uuid.uuid4().hex}")

    def set(self) -> None:
        self._is_set = True
        if self._file is not None:
            with suppress(OSError):  # the workers then finish their batches
                self._file.touch()
                atexit.register(self._file.unlink, missing_ok=True)

    def is_set(self) -> bool:
        return self._is_set or (self._file is not None and self._file.exists())


class Monitor:
    """The link between a batch and its caller. A task that can run long calls `advance` often."""

    def __init__(self, rows: slice, stop: StopSignal) -> None:
        self.n_paths: int = rows.stop - rows.start
        self.n_done = 0.0
        self.caller = os.getpid()
        self._stop = stop

    def advance(self, n_paths: float = 0.0) -> None:
        """Count this many more paths as done, and raise if the caller has cancelled."""
        self.n_done += n_paths
        if self._stop.is_set():
            raise CancelledError


Task = Callable[[slice, np.random.Generator, Monitor], Result]
Outcome = tuple[Result, list[Warning]]  # with the warnings that the caller has not seen


def receive(pickled: bytes) -> None:
    """Raise if this process cannot rebuild an object. The rebuilt one need not pickle again."""
    pickle.loads(pickled)


def _portable(caught: warnings.WarningMessage) -> Warning:
    """A warning that can be pickled. One of a user's function may hold more than its text."""
    message = caught.message
    return message if isinstance(message, GridWarning) else caught.category(str(message))


def run_batch(
    task: Task[Result], rows: slice, entropy: list[int], monitor: Monitor
) -> Outcome[Result]:
    """Run a task on some rows, with the random stream that belongs to the first of them."""
    monitor.advance()
    seed = np.random.SeedSequence(entropy, spawn_key=(rows.start,))
    rng = np.random.Generator(np.random.SFC64(seed))
    # If another thread of this worker is recording, it gets this batch's warnings too.
    if os.getpid() == monitor.caller or not _RECORDING.acquire(blocking=False):
        return task(rows, rng, monitor), []
    try:
        with warnings.catch_warnings(record=True, action="default") as caught:
            value = task(rows, rng, monitor)
    finally:
        _RECORDING.release()
    return value, [_portable(warning) for warning in caught or []]


def entropy_from(rng: np.random.Generator) -> list[int]:
    """The entropy from which the random streams of all batches are derived."""
    return rng.integers(2**63, size=2).tolist()


def check_executor(executor: object, **sent: object) -> None:
    """Refuse an executor that is none, or whose workers cannot receive one of the user's objects.

    A worker that fails to unpickle its task breaks the whole pool. So each object is tried first,
    as the argument of a task, where failing does no harm.
    """
    if not isinstance(executor, futures.Executor | None):
        raise TypeError(
            "executor must be a concurrent.futures.Executor; Dask: client.get_executor()"
        )
    if not isinstance(executor, futures.ProcessPoolExecutor):
        return
    for name, value in sent.items():
        try:
            executor.submit(receive, pickle.dumps(value)).result()
        except (pickle.PicklingError, AttributeError, ImportError, TypeError) as error:
            raise TypeError(
                f"executor sends the {name} to other processes, which cannot receive a lambda, a "
                "local function, or one from a notebook. Define it at the top of a module that "
                f"they can import, or leave executor out to use threads. ({error})"
            ) from None


def _collect(
    monitors: dict["futures.Future[Outcome[Result]]", Monitor], show: Show
) -> list[Result]:
    """Wait for the batches, and repeat here each warning that another process gave."""
    pending = set(monitors)
    n_finished = 0
    seen: set[tuple[str, type[Warning]]] = set()
    while pending:
        done, pending = futures.wait(pending, _POLL, futures.FIRST_EXCEPTION)
        for future in done:
            _, caught = future.result()
            for warning in caught:
                if (key := (str(warning), type(warning))) not in seen:
                    seen.add(key)
                    warn(warning)
            n_finished += monitors[future].n_paths
        show(n_finished + sum(monitors[future].n_done for future in pending))
    return [future.result()[0] for future in monitors]


def run_batches(
    task: Task[Result],
    n_paths: int,
    size: int,
    entropy: list[int],
    *,
    workers: int | None = None,
    executor: futures.Executor | None = None,
    progress: bool = False,
) -> list[Result]:
    """The results of `task` on batches of `size` rows, in the order of the rows.

    Without an executor, threads do the work: NumPy and SciPy release the interpreter's lock.
    """
    batches = [slice(first, min(first + size, n_paths)) for first in range(0, n_paths, size)]
    stop = StopSignal(across_processes=executor is not None)
    if workers is not None:
        workers = _args.count("workers", workers)
    else:
        workers = min(_limits.threads(), _MAX_THREADS) if len(batches) > 1 else 1  # asking is slow
    if executor is None and not progress and min(workers, len(batches)) == 1:
        return [run_batch(task, rows, entropy, Monitor(rows, stop))[0] for rows in batches]

    pool = executor or futures.ThreadPoolExecutor(workers)
    monitors = {}
    try:
        with progress_bar(n_paths, "paths", progress) as show:
            for rows in batches:
                monitor = Monitor(rows, stop)
                monitors[pool.submit(run_batch, task, rows, entropy, monitor)] = monitor
            return _collect(monitors, show)
    except BaseException:
        stop.set()
        for future in monitors:
            future.cancel()
        raise
    finally:
        if executor is None:
            pool.shutdown(wait=False)
