"""The worker's side of a batch: its random stream, its progress, its warnings, and when to stop."""

import atexit
import os
import pickle
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

Result = TypeVar("Result")

_RECORDING = threading.Lock()  # only one thread of a process at a time may record warnings


class StopSignal:
    """A signal to workers to give up. A copy in another process learns of it through a file."""

    def __init__(self, across_processes: bool) -> None:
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


class Watch:
    """The link between a batch and its caller. A task that can run long calls `advance` often."""

    def __init__(self, rows: slice, stop: StopSignal) -> None:
        self.n_paths: int = rows.stop - rows.start
        self.n_done = 0.0
        self.caller = os.getpid()
        self._stop = stop

    def advance(self, n_paths: float = 0.0) -> None:
        """Count this many more paths as done, and raise if the caller has given up."""
        self.n_done += n_paths
        if self._stop.is_set():
            raise CancelledError


Task = Callable[[slice, np.random.Generator, Watch], Result]


@dataclass
class Outcome(Generic[Result]):
    """A batch's result, with the warnings that its caller has not seen."""

    value: Result
    warnings: list[tuple[str, type[Warning]]] = field(default_factory=list)


def receive(pickled: bytes) -> None:
    """Raise if this process cannot rebuild an object."""
    pickle.loads(pickled)


def run_batch(task: Task[Result], rows: slice, entropy: list[int], watch: Watch) -> Outcome[Result]:
    """Run a task on some rows, with the random stream that belongs to the first of them."""
    watch.advance()
    seed = np.random.SeedSequence(entropy, spawn_key=(rows.start,))
    rng = np.random.Generator(np.random.SFC64(seed))
    # If another thread of this worker is recording, it gets this batch's warnings too.
    if os.getpid() == watch.caller or not _RECORDING.acquire(blocking=False):
        return Outcome(task(rows, rng, watch))
    try:
        with warnings.catch_warnings(record=True, action="default") as caught:
            value = task(rows, rng, watch)
    finally:
        _RECORDING.release()
    return Outcome(value, [(str(warning.message), warning.category) for warning in caught or []])
