"""Make the noise remember a stationary start.

How it works. A stationary U(0) is made of the noise before time 0, so it is correlated with the
innovations after it. Draw new innovations without regard to U(0). Then draw a start that would go
with all innovations so far. The two starts differ by a residual, and regression on it corrects the
new innovations. The chapter "Simulation" derives this under "A stationary start".

All is in units of sigma dt^H, and `rate` is dt / theta.
"""

from typing import NamedTuple

import numpy as np
import scipy

from .._args import Array
from ..covariance.innovations import innovations
from ..covariance.unforced import stationary
from .toeplitz import ToeplitzInverse


class _Regression(NamedTuple):
    """The linear regression of U(0) on the first innovations."""

    weights: Array
    residual_variance: float  # of U(0), given those innovations


def _regress(autocovariance: Array, with_start: Array, variance: float, n: int) -> _Regression:
    if n == 0:
        return _Regression(np.empty(0), variance)
    weights = ToeplitzInverse(autocovariance[:n]).solve(with_start[None, :n])[0]
    return _Regression(weights, max(variance - weights @ with_start[:n], 0))


class StartCorrection:
    """The correction that conditions innovations `known` to `total` on U(0), for H below 1."""

    def __init__(self, hurst: float, rate: float, known: int, total: int) -> None:
        rho = stationary(hurst, rate * np.arange(total + 1.0)) / rate ** (2 * hurst)
        with_start = rho[1:] - np.exp(-rate) * rho[:-1]
        autocovariance = innovations(hurst, rate, total)[:total]
        on_past = _regress(autocovariance, with_start, rho[0], known)
        self._on_all = _regress(autocovariance, with_start, rho[0], total)

        unexplained = with_start[known:]
        if known:
            through_past = scipy.signal.fftconvolve(on_past.weights, autocovariance)
            unexplained = unexplained - through_past[known:total]
        # If the past explains all of the start, there is no residual to pass on.
        self._gain = (
            unexplained / on_past.residual_variance
            if on_past.residual_variance
            else 0 * unexplained
        )

    def correct(self, start: Array, past: Array, new: Array, rng: np.random.Generator) -> Array:
        """The innovations `new`, drawn given `past`, changed to have the law given `start` too."""
        explained = np.hstack([past, new]) @ self._on_all.weights
        other_start = explained + np.sqrt(self._on_all.residual_variance) * rng.standard_normal(
            len(new)
        )
        return new + (start - other_start[:, None]) * self._gain
