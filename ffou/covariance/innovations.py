"""The innovations U(k+1) - e^-rate U(k) on a grid, and the AR(1) filter that recovers U.

An innovation is the noise that one time step adds. They are stationary, and are correlated
unless H = 1/2. `rate` is dt / theta, the decay rate per step; 0 gives fractional Gaussian noise.

The chapter "Simulation" gives their covariance as a second difference of rho (see `unforced`). That
cancels at small rates and long lags. There we use the Wiener isometry instead: the covariance at
lag k is the integral of H (2H - 1) |k + x|^(2H-2) against the autocorrelation of one step's
kernel at a shift x in (-1, 1). The power is expanded in x / k, so only the moments of that
autocorrelation are needed, and those once.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval
from scipy.special import exprel, factorial

from .._args import Array
from .unforced import falling_factorials, gauss_legendre, stationary, transient

# From each of these lags on, so many terms of the series in 1 / k^2 reach rounding error.
_TERMS_FROM_LAG = {2: 29, 64: 5, 2**14: 2}
_NODES, _WEIGHTS = gauss_legendre(40)  # exact for the highest moment, times a smooth factor
_NEGLIGIBLE_RATE = 1e-17  # a smaller rate changes no digit


@lru_cache(maxsize=8)  # a few hundred bytes each; a growing path asks again at each doubling
def expansion(hurst: float, rate: float) -> tuple[float, float, Array]:
    """The innovations' covariance at lags 0 and 1, and its series' coefficients for other lags."""
    power = 2 * hurst
    if rate < _NEGLIGIBLE_RATE:
        variance = 1.0
        at_lag_one = np.expm1((power - 1) * np.log(2))
    else:
        variance, cross_cov = transient(hurst, np.full(2, rate), np.array([0, rate])) / rate**power
        at_lag_one = cross_cov - np.exp(-rate) * variance

    orders = 2 * np.arange(max(_TERMS_FROM_LAG.values()))
    kernel_acf = np.exp(-rate * _NODES) * (1 - _NODES) * exprel(-2 * rate * (1 - _NODES))
    moments = _NODES ** orders[:, None] @ (kernel_acf * _WEIGHTS)
    derivatives = power * (power - 1) * falling_factorials(power - 2, orders[-1])[::2]
    return variance, at_lag_one, derivatives / factorial(orders) * moments


def innovations(hurst: float, rate: float, n: int) -> Array:
    """The innovations' autocovariance at lags 0 to n, in units of sigma^2 dt^2H."""
    power, rate = 2 * hurst, float(rate)
    if rate > 1 and hurst != 0.5:
        decay = np.exp(-rate)
        rho = stationary(hurst, rate * np.abs(np.arange(-1.0, n + 2)))
        return ((1 + decay**2) * rho[1:-1] - decay * (rho[2:] + rho[:-2])) / rate**power

    out = np.empty(max(n, 1) + 1)
    out[0], out[1], series = expansion(hurst, rate)
    ends = [*list(_TERMS_FROM_LAG)[1:], n + 1]
    for (first, n_terms), end in zip(_TERMS_FROM_LAG.items(), ends, strict=True):
        k = np.arange(first, min(end, n + 1), dtype=float)
        out[first:end] = k ** (power - 2) * polyval(1 / (k * k), series[:n_terms])
    return out[: n + 1]


def filter_gain(omega: Array, rate: float) -> Array:
    """|1 - e^-rate e^(i omega)|^2: the innovations' spectrum over that of U, omega per sample."""
    return np.expm1(-rate) ** 2 + 4 * np.exp(-rate) * np.sin(omega / 2) ** 2


def ar1_filter(increments: Array, decay: float, start: Array | None = None) -> Array:
    """The AR(1) filter x(k+1) = decay x(k) + increments(k), from x(1) on, along the last axis.

    x(0) is `start`, which has one column, or else 0.
    """
    if start is None:
        return scipy.signal.lfilter([1], [1, -decay], increments)
    return scipy.signal.lfilter([1], [1, -decay], increments, zi=decay * start)[0]
