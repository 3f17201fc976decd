"""The one-sided stable law of scale 1 as a SciPy distribution, accurate in both tails.

How it works. T has the law of (A(angle) / E)^((1 - alpha) / alpha), for an angle that is uniform on
(0, pi), an exponential E and the kernel A below: Kanter's representation, which gives the draws.
Averaging over the angle gives the cdf, which is tabulated. For large x that loses the upper
tail's digits, and a convergent series in x^-alpha takes over. Both work in y = alpha log x.

This module imports scipy.stats, which is slow, so `positive_stable` loads it on first use.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial, gamma
from scipy.stats import rv_continuous

from .._args import Array, Indices
from .interpolation import ProbabilityTable, invert
from .quadrature import Function, integrate

_SERIES_FROM = np.log(2)  # from this y on, the terms fall at least like 2^-k,
_SERIES_TERMS = np.arange(1, 64)  # so these reach rounding error
_MIN_ANGLE = 1e-9  # the kernel is 0 / 0 at 0, and flat beside it
_UNDERFLOW = 700  # exp(-z) is about to underflow here
_LOG_Z_BREAKS = [-35, -10, -3, 0, 2, 4]  # across these, exp(-z) falls from 1 to 0
_MAX_LOG_Z = 7  # exp(-z) is 0 from here on, and z must not overflow
_MIN_X = 1e-308


def _log_kernel(alpha: float, angle: Array | float) -> Array:
    """log A(angle), where P(T <= x) is the mean of exp(-A x^(-alpha/(1-alpha))) over (0, pi)."""
    first = np.sin(alpha * angle) / np.sin(angle)
    second = np.sin((1 - alpha) * angle) / np.sin(alpha * angle)
    return np.log(first) / (1 - alpha) + np.log(second)


def _angle_mean(alpha: float, y: Array, f: Function) -> Array:
    """The mean of f(z) over the angle, for z = A exp(-y / (1 - alpha))."""
    shift = y / (1 - alpha)
    angles = np.linspace(_MIN_ANGLE, np.pi, 8192)
    breaks = np.interp(shift[:, None] + _LOG_Z_BREAKS, _log_kernel(alpha, angles), angles)
    edges = np.c_[breaks, np.zeros_like(y), np.full_like(y, np.pi)]

    def integrand(row: Indices, angle: Array) -> Array:
        log_z = _log_kernel(alpha, angle) - shift[row]
        return f(np.exp(np.minimum(log_z, _MAX_LOG_Z)))

    return integrate(integrand, edges) / np.pi


@lru_cache(maxsize=32)  # a few kilobytes each
def _body_cdf(alpha: float) -> ProbabilityTable:
    """The distribution function against y, from where it underflows to where the series starts."""

    def probability(y: Array) -> Array:
        return _angle_mean(alpha, y, lambda z: np.exp(-z))

    lowest = (1 - alpha) * (_log_kernel(alpha, _MIN_ANGLE) - np.log(_UNDERFLOW))
    return ProbabilityTable(probability, np.linspace(lowest, _SERIES_FROM, 9), rtol=1e-11)


def _body_density(alpha: float, y: Array) -> Array:
    """The density times x, as an average over the angle, for y below the start of the series."""
    return alpha / (1 - alpha) * _angle_mean(alpha, y, lambda z: z * np.exp(-z))


def _tail_series(alpha: float, y: Array, density: bool = False) -> Array:
    """The upper tail P(T > x), or the density times x, by the series in x^-alpha."""
    k = _SERIES_TERMS
    terms = gamma(k * alpha + density) / factorial(k) * np.sin(np.pi * k * (1 - alpha)) / np.pi
    return np.exp(-y) * polyval(np.exp(-y), terms)


Piece = Callable[[float, Array], Array]  # (alpha, y) -> values


def _by_region(x: Array, alphas: Array, body: Piece, tail: Piece) -> Array:
    """A function of x that is `body` below the start of the series, and `tail` from there on."""
    if not x.size:
        return x
    alpha = float(np.ravel(alphas)[0])  # SciPy repeats the parameter for each x
    y = alpha * np.log(np.maximum(x, _MIN_X))
    return np.piecewise(y, [y >= _SERIES_FROM], [partial(tail, alpha), partial(body, alpha)])


class PositiveStable(rv_continuous):
    def _cdf(self, x: Array, alpha: Array) -> Array:
        return _by_region(
            x, alpha, lambda a, y: _body_cdf(a)(y), lambda a, y: 1 - _tail_series(a, y)
        )

    def _sf(self, x: Array, alpha: Array) -> Array:
        return _by_region(x, alpha, lambda a, y: 1 - _body_cdf(a)(y), _tail_series)

    def _pdf(self, x: Array, alpha: Array) -> Array:
        times_x = _by_region(x, alpha, _body_density, lambda a, y: _tail_series(a, y, density=True))
        return times_x / np.maximum(x, _MIN_X)

    def _ppf(self, q: Array, alpha: Array) -> Array:
        return invert(lambda x: self._cdf(x, alpha), np.atleast_1d(q))  # logsf passes a number

    def _isf(self, q: Array, alpha: Array) -> Array:
        return invert(lambda x: -self._sf(x, alpha), -q)

    def _rvs(self, alpha: float, size: tuple[int, ...], random_state: np.random.Generator) -> Array:
        angle = np.pi * (1 - random_state.uniform(size=size))
        log_ratio = _log_kernel(alpha, angle) - np.log(random_state.standard_exponential(size))
        with np.errstate(over="ignore"):  # for alpha near 0 a draw can exceed the largest float
            return np.exp((1 - alpha) / alpha * log_ratio)

    def _stats(self, alpha: Array) -> tuple[float, float, float, float]:
        return np.inf, np.inf, np.nan, np.nan
