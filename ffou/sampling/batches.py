"""Run batches of paths in parallel, so that the result depends on the seed alone.

Each batch has a random stream of its own, keyed by its first row. The calling thread only waits:
it moves the progress bar, and on an error or an interrupt it tells the workers to stop.
"""

import pickle
from concurrent import futures

import numpy as np

from .. import _args, _limits
from .._progress import Show, progress_bar
from .._warnings import warn
from .workers import Outcome, Result, StopSignal, Task, Watch, receive, run_batch

_MOST_THREADS = 4  # the work is bound by memory, and more threads gain little
_POLL = 0.1  # seconds between two looks at the workers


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


def _collect(watches: dict["futures.Future[Outcome[Result]]", Watch], show: Show) -> list[Result]:
    """Wait for the batches, and repeat here each warning that another process gave."""
    pending = set(watches)
    n_finished = 0
    seen: set[tuple[str, type[Warning]]] = set()
    while pending:
        done, pending = futures.wait(pending, _POLL, futures.FIRST_EXCEPTION)
        for future in done:
            for warning in future.result().warnings:
                if warning not in seen:
                    seen.add(warning)
                    warn(*warning)
            n_finished += watches[future].n_paths
        show(n_finished + sum(watches[future].n_done for future in pending))
    return [future.result().value for future in watches]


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
        workers = min(_limits.cores(), _MOST_THREADS) if len(batches) > 1 else 1
    if executor is None and not progress and min(workers, len(batches)) == 1:
        return [run_batch(task, rows, entropy, Watch(rows, stop)).value for rows in batches]

    pool = executor or futures.ThreadPoolExecutor(workers)
    watches = {}
    try:
        with progress_bar(n_paths, "paths", progress) as show:
            for rows in batches:
                watch = Watch(rows, stop)
                watches[pool.submit(run_batch, task, rows, entropy, watch)] = watch
            return _collect(watches, show)
    except BaseException:
        stop.set()
        for future in watches:
            future.cancel()
        raise
    finally:
        if executor is None:
            pool.shutdown(wait=False)
