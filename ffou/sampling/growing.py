"""The noise's part U of one process on one grid, drawn a stretch at a time."""

import math

import numpy as np

from .. import _args
from .._args import Array
from ..covariance.innovations import leaky_sum
from ..process import Process, start_of
from .continuation import Continuation, recent
from .stationary import StartCorrection

_WORKSPACE = 64  # floats for each step of one long path, with its continuations


class Noise:
    """A sampler that starts the noise's part U, and continues it.

    A start has one column, and innovations are in units of sigma dt^H.
    """

    def __init__(self, p: Process, dt: float) -> None:
        self._hurst, self._rate = p.hurst, dt / p.theta
        self._scale = p.sigma * dt**p.hurst
        self._start_sd = math.sqrt(p.limiting_variance) if start_of(p).stationary else 0.0
        # Long continuations are too large for the shared cache, but every path needs the same ones.
        self._continuations: dict[tuple[int, int], Continuation] = {}
        self._corrections: dict[tuple[int, int], StartCorrection] = {}

    def start(self, n_paths: int, rng: np.random.Generator) -> Array:
        """Draws of U(0), which is 0 unless the process starts stationary."""
        if not self._start_sd:
            return np.zeros((n_paths, 1))
        return rng.normal(0, self._start_sd, (n_paths, 1))

    def innovations(self, start: Array, past: Array, total: int, rng: np.random.Generator) -> Array:
        """Draws of the innovations that follow `past`, up to `total` in all."""
        key = past.shape[1], total
        if key not in self._continuations:
            _args.check_memory("t_max, dt and max_steps", _WORKSPACE * total)
            self._continuations[key] = recent.get(self._hurst, self._rate, *key)
        new = self._continuations[key].draw(past, rng)
        if not self._start_sd or self._hurst == 0.5:
            return new
        if self._hurst == 1:  # U stays where it starts
            return np.broadcast_to(-math.expm1(-self._rate) * start / self._scale, new.shape)
        if key not in self._corrections:
            self._corrections[key] = StartCorrection(self._hurst, self._rate, *key)
        return self._corrections[key].correct(start / self._scale, past, new, rng)

    def path(self, start: Array, innovations: Array) -> Array:
        """The paths of U that these innovations drive, with `start` as their first column."""
        later = leaky_sum(self._scale * innovations, math.exp(-self._rate), start)
        return np.hstack([start, later])

    def draw(self, n_paths: int, n_steps: int, rng: np.random.Generator) -> Array:
        """Whole paths of U, from time 0."""
        start = self.start(n_paths, rng)
        return self.path(start, self.innovations(start, np.empty((n_paths, 0)), n_steps, rng))
