"""The noise's part U of one process on one grid, drawn a segment at a time.

A stationary U(0) is made of the noise before time 0, so it is correlated with the innovations after
it. Draw new innovations without regard to U(0). Then draw a second U(0), conditional on all
innovations so far. The two differ by a residual, and regression on it corrects the new
innovations. The chapter "Simulation" derives this under "A stationary initial condition".

That correction works in units of sigma dt^H, and `rate` is dt / theta.
"""

import math

import numpy as np
import scipy

from .. import _args
from .._args import Array
from ..covariance.innovations import ar1_filter, innovations
from ..covariance.unforced import stationary
from ..process import Process, start_of
from .continuation import Continuation, cached_continuation
from .toeplitz import ToeplitzInverse

_WORKSPACE = 64  # floats for each step of one long path, with its continuations


class _StartCorrection:
    """The correction that conditions innovations `known` to `total` on U(0), for H below 1."""

    def __init__(self, hurst: float, rate: float, known: int, total: int) -> None:
        rho = stationary(hurst, rate * np.arange(total + 1.0)) / rate ** (2 * hurst)
        cross_cov = rho[1:] - np.exp(-rate) * rho[:-1]
        autocovariance = innovations(hurst, rate, total)[:total]

        def regress(n: int) -> tuple[Array, float]:
            """The weights and residual variance of U(0) regressed on the first n innovations."""
            if n == 0:
                return np.empty(0), rho[0]
            weights = ToeplitzInverse(autocovariance[:n]).solve(cross_cov[None, :n])[0]
            return weights, max(rho[0] - weights @ cross_cov[:n], 0)

        past_weights, residual_variance = regress(known)
        self._weights, self._residual_variance = regress(total)

        partial_cov = cross_cov[known:]
        if known:
            explained_cov = scipy.signal.fftconvolve(past_weights, autocovariance)
            partial_cov = partial_cov - explained_cov[known:total]
        # If the past explains all of U(0), there is no residual to pass on.
        self._slopes = partial_cov / residual_variance if residual_variance else 0 * partial_cov

    def correct(self, start: Array, past: Array, new: Array, rng: np.random.Generator) -> Array:
        """The innovations `new`, drawn given `past`, changed to have the law given `start` too."""
        explained = np.hstack([past, new]) @ self._weights
        redrawn = explained + np.sqrt(self._residual_variance) * rng.standard_normal(len(new))
        return new + (start - redrawn[:, None]) * self._slopes


class NoisePart:
    """A sampler that starts the noise's part U, and continues it.

    An initial value `start` has one column, and innovations are in units of sigma dt^H.
    """

    def __init__(self, p: Process, dt: float) -> None:
        self._hurst, self._rate = p.hurst, dt / p.theta
        self._scale = p.sigma * dt**p.hurst
        self._start_sd = math.sqrt(p.limiting_variance) if start_of(p).stationary else 0.0
        # Long continuations are too large for the shared cache, but every path needs the same ones.
        self._continuations: dict[tuple[int, int], Continuation] = {}
        self._corrections: dict[tuple[int, int], _StartCorrection] = {}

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
            self._continuations[key] = cached_continuation(self._hurst, self._rate, *key)
        new = self._continuations[key].draw(past, rng)
        if not self._start_sd or self._hurst == 0.5:
            return new
        if self._hurst == 1:  # U stays where it starts
            return np.broadcast_to(-math.expm1(-self._rate) * start / self._scale, new.shape)
        if key not in self._corrections:
            self._corrections[key] = _StartCorrection(self._hurst, self._rate, *key)
        return self._corrections[key].correct(start / self._scale, past, new, rng)

    def path(self, start: Array, innovations: Array) -> Array:
        """The paths of U that these innovations drive, with `start` as their first column."""
        later = ar1_filter(self._scale * innovations, math.exp(-self._rate), start)
        return np.hstack([start, later])

    def draw(self, n_paths: int, n_steps: int, rng: np.random.Generator) -> Array:
        """Whole paths of U, from time 0."""
        start = self.start(n_paths, rng)
        return self.path(start, self.innovations(start, np.empty((n_paths, 0)), n_steps, rng))
